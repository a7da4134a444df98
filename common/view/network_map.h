#pragma once

#include "common/view/network_view.h"

namespace pricemark {

/// `nodes` and `edges`: the hosts, what joins them as far as their addresses tell, and their lines. `hosts` has the
/// name of each daemon's, and `view` the lines and the paths.
Json map_of(const DaemonReports& reports, const std::vector<std::string>& hosts, const Json& view);

} // namespace pricemark
