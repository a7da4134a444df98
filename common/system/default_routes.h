#pragma once

#include <set>

#include "bpf/packet/address.h"
#include "common/system/netlink.h"

namespace pricemark {

/// The ifindex and the family of each default route, in any table. It reads all routes, which may be a million.
std::set<std::pair<int, pm_family>> list_default_routes(Netlink& netlink);

} // namespace pricemark
