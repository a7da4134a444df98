#include "common/system/default_routes.h"

#include <linux/rtnetlink.h>

#include "common/system/next_hops.h"

namespace pricemark {

std::set<std::pair<int, pm_family>> list_default_routes(Netlink& netlink)
{
    std::set<std::pair<int, pm_family>> found;
    const NextHops next_hops = list_next_hops(netlink);
    for (const auto& [number, family] : {std::pair(AF_INET, PM_IPV4), {AF_INET6, PM_IPV6}}) {
        rtmsg request{};
        request.rtm_family = std::uint8_t(number);
        netlink.dump(RTM_GETROUTE, request, [&, of = std::pair(number, family)](const nlmsghdr& message) {
            const auto& route = header_of<rtmsg>(message);
            if (route.rtm_family != of.first || route.rtm_dst_len != 0 || route.rtm_type != RTN_UNICAST)
                return;
            const Attributes attributes(message, sizeof route);
            Links links = links_of(attributes, next_hops);
            if (const auto link = attributes.get<int>(RTA_OIF))
                links.insert(*link);
            for (const int link : links)
                found.emplace(link, of.second);
        });
    }
    return found;
}

} // namespace pricemark
