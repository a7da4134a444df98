#include "common/cluster/pod_links.h"

#include <linux/rtnetlink.h>

#include <algorithm>

#include "common/system/filters.h"
#include "common/system/socket.h"

namespace pricemark {

PodLinks::PodLinks()
{
    constexpr int on = 1; // or the kernel ignores what a dump asks for
    checked(setsockopt(netlink_.fd(), SOL_NETLINK, NETLINK_GET_STRICT_CHK, &on, sizeof on), "set up netlink");
}

std::vector<pm_address> PodLinks::addresses_behind(const Interface& link)
{
    if (!link.lower_namespace)
        return {};
    struct {
        ifaddrmsg header;
        nlattr target;
        int id;
    } request = {{}, {sizeof(nlattr) + sizeof(int), IFA_TARGET_NETNSID}, *link.lower_namespace};
    request.header.ifa_index = unsigned(link.lower);
    std::vector<pm_address> addresses;
    try {
        netlink_.dump(RTM_GETADDR, request, [&](const nlmsghdr& message) {
            if (const auto each = address_in(message); each && each->is_global)
                addresses.push_back(each->address);
        });
    } catch (const Error&) {
        addresses.clear(); // the pod has just gone
    }
    return addresses;
}

LinkOwner PodLinks::owner_of(const Interface& link, const Interfaces& interfaces)
{
    if (link.is_guests && link.is_half_of_pair())
        return {LinkOwner::Kind::to_pod, addresses_behind(link)};
    if (link.kind != "ifb" || !link.up)
        return {};
    const auto leads_there = [&](const Interface& from, Direction direction) {
        return std::ranges::count(list_filters(netlink_, from.index, direction), link.index, &Filter::redirects_to) > 0;
    };
    for (const auto& [name, each] : interfaces) {
        if (each.is_guests && leads_there(each, Direction::ingress))
            return {LinkOwner::Kind::from_pod, addresses_behind(each)};
        if (!each.is_guests && (leads_there(each, Direction::ingress) || leads_there(each, Direction::egress)))
            return {};
    }
    return {LinkOwner::Kind::from_pod}; // a plugin makes the ifb before the filter
}

} // namespace pricemark
