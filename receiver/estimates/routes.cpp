// 1. Flows that have a price of their own are grouped by it, starting from the most precise.
// 2. The pooled estimate stands for the flows that are too short for one. If all agree with it, it is the only route.
// 3. Under DMTM, if the pooled marks contradict each other, their ceiling shows whether a dearer route is left over.
#include "receiver/estimates/routes.h"

#include <algorithm>

namespace pricemark {
namespace {

using Flows = std::vector<const FlowReport*>;

bool is_priced(const FlowReport& flow)
{
    return flow.is_current && flow.estimate.has_price();
}

bool agree(const Bounded& a, const Bounded& b, pm_rule rule)
{
    const auto& [low, high] = std::minmax(a, b, [](const Bounded& x, const Bounded& y) { return x.price < y.price; });
    const double up = low.upper - low.price;
    const double down = high.price - high.lower;
    // The others' bounds miss now and then, and many flows give many chances. DMTM's are wide only while the price
    // moves, and that must not let a calm route swallow a congested one.
    constexpr double widest_route = 0.1;
    const double reach = rule == PM_RULE_DMTM ? std::min(std::max(up, down), widest_route) : 1.5 * (up + down);
    return high.price - low.price <= 0.01 + reach;
}

Route* route_for(std::vector<Route>& routes, const Estimate& estimate, pm_rule rule)
{
    const auto nearest = std::ranges::min_element(routes, {}, [&](const Route& route) {
        return std::pair(!agree(route.estimate, estimate, rule), std::abs(route.estimate.price - estimate.price));
    });
    return nearest != routes.end() && agree(nearest->estimate, estimate, rule) ? &*nearest : nullptr;
}

std::vector<Route> group(Flows priced, pm_rule rule)
{
    std::ranges::sort(priced, {}, [](const FlowReport* flow) { return flow->estimate.upper - flow->estimate.lower; });
    std::vector<Route> routes;
    for (const FlowReport* flow : priced) {
        if (Route* route = route_for(routes, flow->estimate, rule))
            route->flows++;
        else
            routes.push_back({flow->estimate, flow->key, 1});
    }
    return routes;
}

Route only_route(const Estimate& pooled, const Flows& current, std::size_t priced)
{
    Route route{pooled, std::nullopt, unsigned(priced)};
    for (const FlowReport* flow : current)
        route.estimate.widen_to(flow->unconfirmed.value_or(pooled));
    if (!current.empty())
        route.example = (*std::ranges::max_element(current, {}, &FlowReport::packets))->key;
    return route;
}

double price_at(std::uint16_t marked_threshold)
{
    return (marked_threshold + 1.0) / PM_FULL_SCALE;
}

/// A price that some route has lately been above. One block's highest mark may be a wrong one, so it takes two.
double lowest_ceiling(const pm_ceiling& ceiling)
{
    const auto& [filling, last, before] = ceiling.highest;
    if (ceiling.blocks < 2)
        return price_at(std::max(filling, last));
    return price_at(std::min(last, before));
}

/// The dearest route, if no mark has been above one price for long. For false marks, that is less likely than 10^-6.
std::optional<Route> route_by_ceiling(const pm_path& path, std::span<const FlowReport> flows)
{
    constexpr double steady_within = 0.03;
    constexpr double highest_telling = 0.94;
    const double top = price_at(std::ranges::max(path.ceiling.highest));
    const double low = lowest_ceiling(path.ceiling);
    const auto contradicts_itself = [](const FlowReport& flow) {
        return flow.is_current && !flow.estimate.has_bounds();
    };
    if (path.ceiling.blocks < 2 || top - low > steady_within || top > highest_telling ||
        !pm_threshold_well_probed(&path.threshold) || flows.size() < 2 ||
        std::ranges::any_of(flows, contradicts_itself))
        return std::nullopt;
    Route route;
    static_cast<Bounded&>(route.estimate) = {top, std::max(low - steady_within, 0.0), top + 2 * steady_within};
    route.estimate.state = PathState::ok;
    route.estimate.peak = top;
    return route;
}

/// Makes the first route cover the highest marks, adds a dearer one for them, or finds that none can be named.
void account_for_ceiling(std::vector<Route>& routes, const pm_path& path, std::span<const FlowReport> flows)
{
    constexpr double tolerance = 0.05;
    const double ceiling = lowest_ceiling(path.ceiling);
    const std::optional<Route> steady = route_by_ceiling(path, flows);
    if (!routes.empty()) {
        Estimate& dearest = routes.front().estimate;
        // A ceiling that moves may be where this route's price was a moment ago.
        if (ceiling <= tolerance + (steady ? dearest.upper : std::max(dearest.upper, dearest.peak.value_or(0)))) {
            dearest.upper = std::max(dearest.upper, ceiling);
            return;
        }
    }
    if (steady)
        routes.insert(routes.begin(), *steady);
    else
        routes.clear();
}

} // namespace

void withhold_if_routes_may_differ(Estimate& pooled, const pm_path& path, std::span<const FlowReport> flows,
                                   const SharedSettings& shared)
{
    constexpr int beyond_chance = 24 * PM_NAT;
    if (shared.scheme.rule != PM_RULE_DMTM || !pooled.has_price() || pm_is_uniform(&path.trust) ||
        std::ranges::count_if(flows, &FlowReport::is_current) < 2)
        return;
    const auto is_dearer = [&](const FlowReport& flow) {
        return is_priced(flow) && flow.estimate.lower > pooled.upper;
    };
    const bool may_be_chance = path.trust.score < beyond_chance;
    const bool is_young = path.samples < (shared.signals.any() ? 4000 : 600);
    if (is_young ? !may_be_chance && std::ranges::none_of(flows, is_dearer)
                 : !may_be_chance || std::ranges::any_of(flows, is_priced))
        return;
    pooled.state = PathState::too_few_samples;
    pooled.reason = "too few marks have come to show that the path's flows have one price";
    pooled.lower = 0;
    pooled.upper = 1;
}

std::vector<Route> find_routes(const pm_path& path, const Estimate& pooled, std::span<const FlowReport> flows,
                               pm_rule rule)
{
    Flows current;
    Flows priced;
    for (const FlowReport& flow : flows) {
        if (flow.is_current)
            current.push_back(&flow);
        if (is_priced(flow))
            priced.push_back(&flow);
    }
    if (!pooled.has_price() && rule != PM_RULE_DMTM)
        return {};
    // Under DMTM a slow flow lags a moving price, so only the marks' own votes show that flows differ.
    const bool may_differ =
        rule != PM_RULE_DMTM || !pooled.has_price() || std::ranges::any_of(priced, &FlowReport::is_apart);
    std::vector<Route> routes = may_differ ? group(priced, rule) : std::vector<Route>();

    if (pooled.has_price()) {
        const bool has_route = route_for(routes, pooled, rule) != nullptr;
        // A pooled mean is a blend of the routes' prices, and so a route's only if it is above all the others.
        const auto is_cheaper = [&](const Route& route) { return route.estimate.price < pooled.price; };
        if (routes.empty() || (routes.size() == 1 && has_route))
            return {only_route(pooled, current, priced.size())};
        if (!has_route && (rule == PM_RULE_DMTM || routes.size() == 1 || std::ranges::all_of(routes, is_cheaper)))
            routes.push_back({pooled, std::nullopt, 0});
    }
    std::ranges::sort(routes, std::greater(), [](const Route& route) { return route.estimate.price; });
    if (rule == PM_RULE_DMTM && !routes.empty())
        for (const FlowReport* flow : priced)
            routes.front().estimate.upper = std::max(routes.front().estimate.upper, flow->estimate.price);
    if (!pooled.has_price())
        account_for_ceiling(routes, path, flows);
    routes.resize(std::min(routes.size(), most_routes));
    return routes;
}

} // namespace pricemark
