#pragma once

#include "common/text/json.h"

namespace pricemark {

/// The view of many daemons, for a terminal.
std::string network_text(const Json& view, std::size_t most_rows);

} // namespace pricemark
