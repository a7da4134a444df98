#include "receiver/estimates/path_report.h"

#include <algorithm>
#include <numeric>

#include "receiver/estimates/ecn_advice.h"
#include "receiver/estimates/estimate_json.h"

namespace pricemark {

PathReport::PathReport(const pm_path_key& key, const pm_path& path, std::vector<FlowReport> its_flows,
                       const EstimationSettings& settings, Clock clock)
    : src(settings.label(key.src)), dst(settings.label(key.dst)), estimate(estimate_path(path, settings)),
      age(clock.since(path.last_sample)), samples(path.samples)
{
    std::ranges::copy(path.codepoints, codepoints.begin());
    std::ranges::sort(its_flows, std::greater(), &FlowReport::packets);
    if (!withhold_if_old(estimate, age, settings))
        routes = find_routes(path, estimate, its_flows, settings.shared.scheme.rule);
    if (!routes.empty())
        estimate = routes.front().estimate;

    const auto has_lost_ecn = [](const FlowReport& flow) { return flow.fault != PM_ECN_NO_FAULT; };
    if (const auto lost = std::ranges::find_if(its_flows, has_lost_ecn);
        estimate.state == PathState::too_few_samples && lost != its_flows.end())
        estimate.reason = explain(lost->fault);
    if (settings.per_flow)
        flows = std::move(its_flows);
}

Json PathReport::json(const SharedSettings& shared) const
{
    Json path = {{"src", src},
                 {"dst", dst},
                 {"packets", std::accumulate(codepoints.begin(), codepoints.end(), std::uint64_t(0))}};
    path.update(price_json(estimate, shared));
    path["peak"] = estimate.has_price() ? or_null(estimate.peak) : Json();
    path.update(state_json(estimate));
    path["samples"] = samples;
    for (std::size_t i = 0; i < codepoints.size(); i++)
        path["codepoints"][codepoint_names[i]] = codepoints[i];
    if (estimate.has_price())
        for (const Bounded& hop : estimate.hops)
            path["hops"].push_back({{"price", hop.price}, {"lower", hop.lower}, {"upper", hop.upper}});
    path["routes"] = Json::array();
    for (const Route& route : routes) {
        Json entry = price_json(route.estimate, shared);
        entry.update({{"flows", route.flows}, {"example", route.example ? identify(*route.example) : Json()}});
        path["routes"].push_back(std::move(entry));
    }
    if (flows) {
        path["flows"] = Json::array();
        for (const FlowReport& flow : *flows)
            path["flows"].push_back(flow.json(shared));
    }
    return path;
}

bool PathReport::is_worse_than(const PathReport& other) const
{
    const auto rank = [](const PathReport& path) { return path.estimate.has_price() ? -path.estimate.price : 1; };
    return std::forward_as_tuple(rank(*this), src, dst) < std::forward_as_tuple(rank(other), other.src, other.dst);
}

} // namespace pricemark
