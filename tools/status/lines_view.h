#pragma once

#include "common/text/json.h"

namespace pricemark {

/// A row for each direction of each line, and why a wait is not known.
std::string lines_text(const Json& lines);

} // namespace pricemark
