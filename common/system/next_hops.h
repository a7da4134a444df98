#pragma once

#include <map>
#include <set>

#include "common/system/netlink.h"

namespace pricemark {

using Links = std::set<int>; ///< their ifindexes
/// The links of each next hop, and of each group of them, by id.
using NextHops = std::map<std::uint32_t, Links>;

NextHops list_next_hops(Netlink& netlink);
/// Of a route that lists several hops, or names one or a group by its id. None for any other.
Links links_of(const Attributes& route, const NextHops& next_hops);

} // namespace pricemark
