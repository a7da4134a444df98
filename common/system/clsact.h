#pragma once

#include "common/system/filters.h"

namespace pricemark {

/// Follows an interface's name.
inline constexpr const char* clsact_drawback =
    "gets a clsact qdisc, so a later `tc qdisc add dev IF ingress`, as in a download shaper's script, will fail";
inline constexpr const char* clsact_remedy =
    "Leave that command out, and write its filters as `tc filter add dev IF ingress`, not `parent ffff:`";

/// What a link has in clsact's place. The older "ingress" qdisc would take an egress filter as one for ingress.
enum class FilterQdisc { none, clsact, ingress };
FilterQdisc filter_qdisc_of(Netlink& netlink, int ifindex);
/// Whether it has a root qdisc in which packets can wait.
bool has_queue(Netlink& netlink, int ifindex);

/// Calico routes its pods' links, and gives one an ingress qdisc whenever its pod gets a limit. The plugins of bridges
/// do that only as a pod starts.
inline bool may_be_limited_later(const Interface& link)
{
    return link.is_guests && link.master == 0;
}

/// The agent and the receiver each have a filter at a link's egress.
enum class FilterJob { usual, departures };

/// Attaches as a filter of the clsact qdisc, for kernels without tcx. It goes ahead of other BPF filters, and is no
/// longer alive once a newer one runs before it. Such a filter outlives a killed process, so one of ours that is
/// already there is taken over: the caller must hold the claim on the interface.
std::unique_ptr<Attachment> attach_clsact(int program, const Interface& interface, Direction direction,
                                          const Warn& warn, Tenant tenant, FilterJob job = FilterJob::usual);
/// The priority that it would get among these. Those below it run first.
std::uint32_t first_open_priority(const std::vector<Filter>& filters);
/// Of those, after an interface's name.
inline constexpr const char* hidden_by_filters =
    "has a tc filter that runs before pricemark's, and may hide packets from it";
inline constexpr const char* hidden_remedy = "If it does, give that filter a higher priority number than 1";

/// As attach_clsact(), but to run after all other programs and filters, which a tcx link cannot.
std::unique_ptr<Attachment> attach_after_filters(int program, const Interface& interface, Direction direction,
                                                 const Warn& warn, Tenant tenant);

/// Without those that any pricemark has attached in these ways.
std::vector<Filter> others_among(const std::vector<Filter>& filters);

} // namespace pricemark
