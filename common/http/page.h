#pragma once

#include <string>

namespace pricemark {

/// The page that a daemon serves at /. It is the same for every role, and draws itself from /status.
std::string overview_page();

} // namespace pricemark
