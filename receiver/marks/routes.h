#pragma once

#include <span>

#include "receiver/marks/flow_report.h"

namespace pricemark {

/// Flows between two hosts that have one price. Routes or queues whose prices are equal count as one.
struct Route {
    Estimate estimate;
    std::optional<pm_flow_key> example;
    unsigned flows = 0; ///< of those that are sending now and have a price of their own
};

inline constexpr std::size_t most_routes = 8;

/// A path's routes, worst first; none if the worst has no price. `pooled` is the estimate from all its marks.
std::vector<Route> find_routes(const pm_path& path, const Counts& evidence, const Estimate& pooled,
                               std::span<const FlowReport> flows, pm_rule rule);

/// For a while, the marks of several routes can pass for those of one price that takes steps. So a young path with
/// several flows needs more trust than one flow.
bool may_yet_be_routes(const Estimate& pooled, const pm_path& path, std::span<const FlowReport> flows,
                       const EstimationSettings& settings, Clock clock);

} // namespace pricemark
