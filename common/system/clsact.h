#pragma once

#include "common/system/filters.h"

namespace pricemark {

/// Follows an interface's name.
inline constexpr const char* clsact_drawback =
    "gets a clsact qdisc, so a later `tc qdisc add dev IF ingress`, as in a download shaper's script, will fail";
inline constexpr const char* clsact_remedy =
    "Leave that command out, and write its filters as `tc filter add dev IF ingress`, not `parent ffff:`";

/// Attaches as a filter of the clsact qdisc, for kernels without tcx. Such a filter outlives a killed process,
/// so one of ours that is already there is taken over: the caller must hold the claim on the interface.
std::unique_ptr<Attachment> attach_clsact(int program, const Interface& interface, Direction direction,
                                          const Warn& warn, Tenant tenant);
/// Likewise, but to run after all other programs and filters, which a tcx link cannot.
std::unique_ptr<Attachment> attach_after_filters(int program, const Interface& interface, Direction direction,
                                                 const Warn& warn, Tenant tenant);

/// Without those that any pricemark has attached in these ways.
std::vector<Filter> others_among(const std::vector<Filter>& filters);

} // namespace pricemark
