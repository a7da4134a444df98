#include "common/system/next_hops.h"

#include <linux/nexthop.h>
#include <linux/rtnetlink.h>

namespace pricemark {

NextHops list_next_hops(Netlink& netlink)
{
    NextHops links;
    std::multimap<std::uint32_t, std::uint32_t> members;
    netlink.dump(RTM_GETNEXTHOP, nhmsg{}, [&](const nlmsghdr& message) {
        const Attributes attributes(message, sizeof(nhmsg));
        const auto id = attributes.get<std::uint32_t>(NHA_ID).value_or(0);
        if (const auto link = attributes.get<int>(NHA_OIF))
            links[id] = {*link};
        const auto group = attributes.bytes(NHA_GROUP);
        for (std::size_t at = 0; at + sizeof(nexthop_grp) <= group.size(); at += sizeof(nexthop_grp))
            members.emplace(id, reinterpret_cast<const nexthop_grp*>(&group[at])->id);
    });
    for (const auto& [group, member] : members)
        links[group].insert(links[member].begin(), links[member].end());
    return links;
}

Links links_of(const Attributes& route, const NextHops& next_hops)
{
    if (const auto found = next_hops.find(route.get<std::uint32_t>(RTA_NH_ID).value_or(0)); found != next_hops.end())
        return found->second;
    Links links;
    const auto hops = route.bytes(RTA_MULTIPATH);
    for (std::size_t at = 0; at + sizeof(rtnexthop) <= hops.size();) {
        const auto* hop = reinterpret_cast<const rtnexthop*>(&hops[at]);
        links.insert(hop->rtnh_ifindex);
        at += std::max<std::size_t>(RTNH_ALIGN(hop->rtnh_len), sizeof(rtnexthop));
    }
    return links;
}

} // namespace pricemark
