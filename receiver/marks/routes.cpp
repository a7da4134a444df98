// 1. Flows that have a price of their own are grouped by it, starting from the most precise.
// 2. The pooled estimate stands for the flows that are too short for one. If all agree with it, it is the only route.
// 3. Under DMTM, if the pooled marks contradict each other, their highest shows whether a higher route is left over.
#include "receiver/marks/routes.h"

#include <algorithm>

namespace pricemark {
namespace {

using Flows = std::vector<const FlowReport*>;

constexpr double one_price = 0.05; // marks this far above a route's price may still be its own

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

/// Routes and bursts both make marks contradict each other. With routes that happens every few answers, no flow does
/// it by itself, and the highest price recurs. False marks have no highest price below the full scale.
std::optional<Route> route_of_short_flows(const pm_gauge& gauge, const Counts& evidence, const Flows& current)
{
    constexpr double least_mean_jump = 1.0 / 32;
    constexpr double highest_telling = 0.94;
    const double top = highest_mark(gauge);
    if (mean_jump(gauge) < least_mean_jump || top > highest_telling || current.size() < 2 ||
        std::ranges::any_of(current, &FlowReport::is_unsteady) || !has_plateau(evidence, top))
        return std::nullopt;
    Route route;
    static_cast<Bounded&>(route.estimate) = {top, std::max(top - one_price / 2, 0.0), std::min(top + one_price, 1.0)};
    route.estimate.state = PathState::ok;
    route.estimate.peak = top;
    return route;
}

/// Makes the first route cover the highest marks, or adds a higher one for them. If neither fits, there are no routes.
void account_for_highest_marks(std::vector<Route>& routes, const pm_gauge& gauge, std::optional<Route> of_short_flows)
{
    const double top = highest_mark(gauge);
    if (!routes.empty()) {
        Estimate& worst = routes.front().estimate;
        // Without a plateau, the highest marks may be where this route's price was a moment ago.
        if (top <= one_price + std::max(worst.upper, of_short_flows ? 0 : worst.peak.value_or(0))) {
            worst.upper = std::max(worst.upper, top);
            return;
        }
    }
    if (of_short_flows)
        routes.insert(routes.begin(), *of_short_flows);
    else
        routes.clear();
}

} // namespace

bool may_yet_be_routes(const Estimate& pooled, const pm_path& path, std::span<const FlowReport> flows,
                       const EstimationSettings& settings, Clock clock)
{
    constexpr unsigned answers_of_youth = 600;
    constexpr int beyond_chance = 24 * PM_NAT;
    const pm_trust& trust = path.marks.gauge.trust;
    const auto is_higher = [&](const FlowReport& flow) {
        return is_priced(flow) && flow.estimate.lower > pooled.upper;
    };
    return settings.shared.scheme.rule == PM_RULE_DMTM && pooled.has_price() && !pm_is_uniform(&trust) &&
           path.bands.asked < answers_of_youth && clock.since(path.added_at) < settings.window &&
           std::ranges::count_if(flows, &FlowReport::is_current) >= 2 &&
           (trust.score < beyond_chance || std::ranges::any_of(flows, is_higher));
}

std::vector<Route> find_routes(const pm_path& path, const Counts& evidence, const Estimate& pooled,
                               std::span<const FlowReport> flows, pm_rule rule)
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
    const auto sort = [&] {
        std::ranges::sort(routes, std::greater(), [](const Route& route) { return route.estimate.price; });
    };

    if (pooled.has_price() && !pooled.is_mean) {
        const bool has_route = route_for(routes, pooled, rule) != nullptr;
        // A pooled mean is a blend of the routes' prices, and so a route's only if it is above all the others.
        const auto is_cheaper = [&](const Route& route) { return route.estimate.price < pooled.price; };
        if (routes.empty() || (routes.size() == 1 && has_route))
            return {only_route(pooled, current, priced.size())};
        if (!has_route && (rule == PM_RULE_DMTM || routes.size() == 1 || std::ranges::all_of(routes, is_cheaper)))
            routes.push_back({pooled, std::nullopt, 0});
        sort();
    } else {
        sort();
        account_for_highest_marks(routes, path.marks.gauge, route_of_short_flows(path.marks.gauge, evidence, current));
        if (pooled.has_price() && (routes.empty() || (routes.size() == 1 && routes[0].estimate.is_mean)))
            return {only_route(pooled, current, priced.size())};
    }
    if (rule == PM_RULE_DMTM && !routes.empty())
        for (const FlowReport* flow : priced)
            routes.front().estimate.upper = std::max(routes.front().estimate.upper, flow->estimate.price);
    routes.resize(std::min(routes.size(), most_routes));
    return routes;
}

} // namespace pricemark
