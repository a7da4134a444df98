#pragma once

#include "common/system/interface.h"
#include "common/text/trouble.h"

namespace pricemark {

/// An nftables flowtable sends packets straight to the lowest device, or has the hardware send them. A link that is
/// passed by in that way looks idle to every counter. Returns such links by ifindex.
std::map<int, Trouble> find_links_past_flowtables(const Interfaces& interfaces);

} // namespace pricemark
