#include "common/system/filters.h"

#include <linux/if_ether.h>
#include <linux/pkt_cls.h>
#include <linux/rtnetlink.h>
#include <linux/tc_act/tc_mirred.h>

namespace pricemark {
namespace {

int redirect_of(const Attributes& filter)
{
    // Each kind of filter keeps its actions under a number of its own.
    static const std::map<std::string_view, unsigned> actions_of = {
        {"u32", TCA_U32_ACT},       {"matchall", TCA_MATCHALL_ACT},
        {"flower", TCA_FLOWER_ACT}, {"basic", TCA_BASIC_ACT},
        {"fw", TCA_FW_ACT},         {"bpf", TCA_BPF_ACT}};
    const auto kind = actions_of.find(filter.text(TCA_KIND));
    if (kind == actions_of.end())
        return 0;
    const Attributes actions = filter.nested(TCA_OPTIONS).nested(kind->second);
    for (unsigned order = 0; order < TCA_ACT_MAX_PRIO; order++) {
        const Attributes action = actions.nested(order);
        if (action.text(TCA_ACT_KIND) != "mirred")
            continue;
        const auto mirred = action.nested(TCA_ACT_OPTIONS).get<tc_mirred>(TCA_MIRRED_PARMS);
        if (mirred && mirred->eaction == TCA_EGRESS_REDIR)
            return int(mirred->ifindex);
    }
    return 0;
}

std::vector<Filter> list_filters_of(Netlink& netlink, int ifindex, std::uint32_t parent, std::uint32_t priority)
{
    tcmsg request{};
    request.tcm_ifindex = ifindex;
    request.tcm_parent = parent;
    request.tcm_info = priority << 16;
    std::vector<Filter> filters;
    netlink.dump(RTM_GETTFILTER, request, [&](const nlmsghdr& message) {
        const auto& header = header_of<tcmsg>(message);
        const Attributes attributes(message, sizeof header);
        filters.push_back({TC_H_MAJ(header.tcm_info) >> 16, header.tcm_handle, attributes.text(TCA_KIND) == "bpf",
                           redirect_of(attributes), TC_H_MIN(header.tcm_info) == htobe16(ETH_P_ALL)});
    });
    return filters;
}

} // namespace

std::vector<Filter> list_filters(Netlink& netlink, int ifindex, Direction direction, std::uint32_t priority)
{
    return list_filters_of(netlink, ifindex,
                           TC_H_MAKE(TC_H_CLSACT, direction == Direction::egress ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS),
                           priority);
}

std::vector<Filter> list_root_filters(Netlink& netlink, int ifindex)
{
    return list_filters_of(netlink, ifindex, TC_H_UNSPEC, 0);
}

} // namespace pricemark
