#include "agent/sparing.h"

#include "common/system/clsact.h"

namespace pricemark {

bool spares_link(Netlink& netlink, const AgentSettings& settings, const Interface& link, Taken taken)
{
    const bool marks = !settings.scope.prefixes.empty();
    const bool is_edge = std::ranges::any_of(settings.edges, [&](const std::string& word) { return fits(word, link); });
    if (!settings.daemon.uses_clsact() || is_edge || (taken == Taken::by_name && marks))
        return false;
    if (taken != Taken::by_name && !settings.origin && !settings.price.of(link.name) && !has_queue(netlink, link.index))
        return true;
    if (const FilterQdisc there = filter_qdisc_of(netlink, link.index); there != FilterQdisc::none)
        return there == FilterQdisc::ingress;
    // In a cluster, paths get the price of a pod's link without marks.
    return taken != Taken::by_name &&
           (may_be_limited_later(link) || (link.is_guests && (!marks || !settings.node.empty())));
}

} // namespace pricemark
