#pragma once

#include <string>

#include "common/text/json.h"

namespace pricemark {

enum class Format { table, json, csv };

/// Prints a list of objects that all have the same keys. A table rounds numbers to four digits; the others do not.
std::string format_records(const Json& records, Format format);

} // namespace pricemark
