#pragma once

#include "common/text/json.h"

namespace pricemark {

/// What happened to each of these paths of a capture, and when they were slow.
std::string summary_text(const Json& paths);

} // namespace pricemark
