#include "agent/routes/route_facts.h"

#include <linux/fib_rules.h>
#include <linux/rtnetlink.h>

#include <algorithm>

#include <fmt/core.h>

#include "common/system/sysctl.h"

namespace pricemark {
namespace {

constexpr int inner_fields = 0x0fc0; // of fib_multipath_hash_fields

/// Policy 1 takes any hash that a driver or a socket has left on the packet. 2, and some fields of 3, look into
/// tunnels.
bool lookup_can_differ(const char* family, int policy)
{
    return policy == 1 || policy == 2 ||
           (policy == 3 && (read_sysctl(fmt::format("{}/fib_multipath_hash_fields", family)) & inner_fields) != 0);
}

int vrf_of(const Interface& link)
{
    return link.master_kind == "vrf" ? link.master : 0;
}

/// XDP asks for the route of a packet that came by `ingress`, but the kernel may route it as from a device on top of
/// that. Says how those are routed differently, if they are.
std::string tell_apart(const Interfaces& interfaces, const Interface& ingress, const std::set<std::string>& named)
{
    const std::vector<const Interface*> stack = link_and_uppers(interfaces, ingress);
    for (const Interface* upper : std::span(stack).subspan(1)) {
        const std::string& in_rule = named.contains(upper->name) ? upper->name : ingress.name;
        const std::string lead = fmt::format("it takes the packets of {} for those of {}", upper->name, ingress.name);
        if (named.contains(in_rule))
            return fmt::format("{}, and an `iif` rule names {}", lead, in_rule);
        if (upper->kind != "vrf" && vrf_of(*upper) != vrf_of(ingress))
            return lead + ", and they are not in one VRF";
    }
    return "";
}

} // namespace

void RouteFacts::note(const nlmsghdr& message, const NextHops& next_hops)
{
    if (message.nlmsg_type == RTM_NEWRULE) {
        const Attributes rule(message, sizeof(fib_rule_hdr));
        if (const std::string_view name = rule.text(FRA_IIFNAME); !name.empty())
            named_by_rules.emplace(name);
        // One for this host's own packets, which XDP does not mark, does no harm.
        has_rule_by_mark = has_rule_by_mark || (rule.get<std::uint32_t>(FRA_FWMARK) && rule.text(FRA_IIFNAME) != "lo");
    } else if (message.nlmsg_type == RTM_NEWROUTE) {
        if (Links links = links_of(Attributes(message, sizeof(rtmsg)), next_hops); links.size() > 1)
            multipath[header_of<rtmsg>(message).rtm_family].merge(links);
    }
}

std::map<int, std::string> RouteFacts::hidden_links(const Interfaces& interfaces,
                                                    const std::vector<std::string>& ingress) const
{
    std::map<int, std::string> hidden;
    for (const auto& [family, links] : multipath) {
        const char* name = family == AF_INET ? "ipv4" : "ipv6";
        const int policy = read_sysctl(fmt::format("{}/fib_multipath_hash_policy", name));
        for (const int link : lookup_can_differ(name, policy) ? links : Links())
            hidden.try_emplace(
                link,
                fmt::format(
                    "is on a multipath route, and under net.{0}.fib_multipath_hash_policy={1} XDP cannot tell which "
                    "link a packet will take. Use --hook tc; or policy 3 with net.{0}.fib_multipath_hash_fields=0x37",
                    name, policy));
    }
    for (const std::string& name : ingress) {
        const Interface* found = interface_named(interfaces, name);
        const std::string how = found != nullptr ? tell_apart(interfaces, *found, named_by_rules) : "";
        if (how.empty())
            continue;
        for (const auto& [own, link] : interfaces)
            hidden.try_emplace(link.index,
                               fmt::format("cannot be told from other links by XDP: {}. Use --hook tc", how));
        break;
    }
    return hidden;
}

std::optional<Trouble> RouteFacts::doubt() const
{
    if (!has_rule_by_mark)
        return std::nullopt;
    return Trouble{"routed_by_mark",
                   "may give its price to another link's packets, since a rule routes by firewall marks, which XDP "
                   "cannot see",
                   "Use --hook tc"};
}

bool list_rules_and_routes(Netlink& netlink, const Netlink::Visitor& visit)
{
    bool is_whole = true;
    for (const int family : {AF_INET, AF_INET6}) {
        rtmsg request{}; // a rule's header is laid out alike
        request.rtm_family = std::uint8_t(family);
        for (const std::uint16_t type : {RTM_GETRULE, RTM_GETROUTE})
            is_whole = netlink.dump(type, request, visit) && is_whole;
    }
    return is_whole;
}

} // namespace pricemark
