#include "common/cluster/pod_links.h"

#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include <algorithm>
#include <set>

#include "common/system/filters.h"
#include "common/system/socket.h"

namespace pricemark {
namespace {

struct Assigned {
    pm_address address;
    bool has_neighbours; ///< its prefix holds others too
};

/// The global addresses of a link here, or in the namespace with this id. IPv4's come first.
std::vector<Assigned> assigned_to(Netlink& netlink, int ifindex, std::optional<int> of_namespace = {})
{
    std::vector<Assigned> all;
    const auto add = [&](const nlmsghdr& message) {
        const auto& header = header_of<ifaddrmsg>(message);
        const Attributes attributes(message, sizeof header);
        if (header.ifa_scope != RT_SCOPE_UNIVERSE)
            return;
        if (header.ifa_family == AF_INET6)
            all.push_back({attributes.get<pm_address>(IFA_ADDRESS).value_or(pm_address{}), header.ifa_prefixlen < 128});
        else if (const auto local = attributes.get<std::uint32_t>(IFA_LOCAL); local && header.ifa_family == AF_INET)
            all.push_back({pm_ipv4(*local), header.ifa_prefixlen < 32});
    };
    struct {
        ifaddrmsg header;
        nlattr target;
        int id;
    } request = {{}, {sizeof(nlattr) + sizeof(int), IFA_TARGET_NETNSID}, of_namespace.value_or(0)};
    request.header.ifa_index = unsigned(ifindex);
    if (of_namespace)
        netlink.dump(RTM_GETADDR, request, add);
    else
        netlink.dump(RTM_GETADDR, request.header, add);
    return all;
}

} // namespace

PodLinks::PodLinks()
{
    constexpr int on = 1; // or the kernel ignores what a dump asks for
    checked(setsockopt(netlink_.fd(), SOL_NETLINK, NETLINK_GET_STRICT_CHK, &on, sizeof on), "set up netlink");
}

std::optional<std::vector<pm_address>> PodLinks::addresses_behind(const Interface& link)
{
    if (!link.is_half_of_pair() || !link.lower_namespace)
        return std::nullopt;
    std::vector<pm_address> addresses;
    try {
        // A node that is itself a container has a pair for its uplink.
        if (std::ranges::any_of(assigned_to(netlink_, link.index), &Assigned::has_neighbours))
            return std::nullopt;
        for (const Assigned& each : assigned_to(netlink_, link.lower, link.lower_namespace))
            addresses.push_back(each.address);
    } catch (const Error&) {
        addresses.clear(); // the pod has just gone
    }
    return addresses;
}

LinkOwner PodLinks::owner_of(const Interface& link, const Interfaces& interfaces)
{
    const auto first_of = [](const std::optional<std::vector<pm_address>>& all) {
        return all && !all->empty() ? std::optional(all->front()) : std::nullopt;
    };
    if (const auto behind = addresses_behind(link))
        return {LinkOwner::Kind::to_pod, first_of(behind)};
    if (link.kind != "ifb" || !link.name.starts_with("bwp")) // the bandwidth plugin's
        return {};
    for (const auto& [name, each] : interfaces)
        if (each.is_half_of_pair() && std::ranges::count(list_filters(netlink_, each.index, Direction::ingress),
                                                         link.index, &Filter::redirects_to) > 0)
            return {LinkOwner::Kind::from_pod, first_of(addresses_behind(each))};
    return {LinkOwner::Kind::from_pod};
}

std::vector<pm_address> PodLinks::behind_queues(const Interfaces& interfaces)
{
    std::set<int> queued;
    netlink_.dump(RTM_GETQDISC, tcmsg{}, [&](const nlmsghdr& message) {
        const auto& qdisc = header_of<tcmsg>(message);
        if (qdisc.tcm_parent == TC_H_ROOT && Attributes(message, sizeof qdisc).text(TCA_KIND) != "noqueue")
            queued.insert(qdisc.tcm_ifindex);
    });
    std::vector<pm_address> all;
    for (const auto& [name, link] : interfaces)
        if (const auto behind = queued.contains(link.index) ? addresses_behind(link) : std::nullopt)
            all.insert(all.end(), behind->begin(), behind->end());
    return all;
}

} // namespace pricemark
