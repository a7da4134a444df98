#include "receiver/answer/path_report.h"

#include <algorithm>
#include <numeric>

#include "receiver/answer/ecn_advice.h"
#include "receiver/marks/estimate_json.h"

namespace pricemark {
namespace {

bool may_have_routes(const pm_signals* signals, const std::vector<FlowReport>& flows, const SharedSettings& shared)
{
    if (!shared.signals.any() || (signals != nullptr && pm_passes_check(&signals->check)))
        return true;
    // One route may have no agent while another has.
    return std::ranges::any_of(flows,
                               [](const FlowReport& flow) { return flow.is_current && flow.estimate.has_price(); }) &&
           signals != nullptr && signals->check.is_failed == 0;
}

/// Sums have only a mean, which is that of the marks' share.
Distribution distribution_of(const pm_path& path, const History& history, const Estimate& pooled, Truth truth,
                             const EstimationSettings& settings)
{
    const SharedSettings& shared = settings.shared;
    const History::Recent recent = history.recent();
    if (truth == Truth::refuted)
        return {recent.span};
    if (shared.scheme.rule == PM_RULE_DMTM && (pooled.has_price() || (pooled.has_bounds() && truth == Truth::proven)))
        return Distribution::of(recent, shared);
    if (!pooled.has_price() || shared.scheme.rule == PM_RULE_BASE_TWO || recent.counts.segments == 0)
        return {recent.span};
    const pm_estimation estimation = settings.for_ticks(1s);
    return {recent.span, shared.quantity(sum_for_share(recent.counts.marked_segments / recent.counts.segments, shared,
                                                       std::max(pm_last_position(&estimation, path.marks.ttl), 1U)))};
}

/// The gauge's own mean does not serve if it has too few marks, or if the mean price does not stand for the mean delay.
void mend_mean(Estimate& estimate, const History& history, const SharedSettings& shared)
{
    if (!estimate.is_mean || (estimate.has_price() && shared.mapping.is_linear()))
        return;
    const History::Recent recent = history.recent(estimate.has_price() ? 500 : 2 * PM_LONG_RUN);
    const auto mean = Distribution::of(recent, shared).mean;
    if (!mean || recent.counts.total().asked < PM_LONG_RUN)
        return;
    estimate.price = std::min(shared.mapping.price_of(*mean / shared.full_scale.value), estimate.upper);
    estimate.state = PathState::ok;
    estimate.reason = {};
}

} // namespace

Observed::Observed(const pm_path_key& its_key, const pm_path& its_path, std::shared_ptr<const pm_signals> its_signals,
                   const History* its_history, const EstimationSettings& settings, Clock clock)
    : key(its_key), path(its_path), signals(std::move(its_signals)), history(its_history),
      truth(truth_of(history_until(clock, settings.shared), signals.get()))
{}

void Observed::add_flow(const pm_flow& flow, std::shared_ptr<const pm_signals> its_signals,
                        const EstimationSettings& settings, Clock clock)
{
    flows.emplace_back(flow, std::move(its_signals), FlowContext{path, signals.get(), truth}, settings, clock);
}

History Observed::history_until(Clock clock, const SharedSettings& shared) const
{
    History whole = history != nullptr ? *history : History();
    whole.read(path, signals.get(), shared.wire(), clock);
    return whole;
}

PathReport::PathReport(Observed observed, const EstimationSettings& settings, Clock clock, Depth depth)
    : src(settings.label(observed.key.src)), dst(settings.label(observed.key.dst)),
      age(clock.since(observed.path.marks.last_sample)), samples(observed.path.marks.samples)
{
    const SharedSettings& shared = settings.shared;
    const pm_path& path = observed.path;
    std::ranges::copy(path.marks.codepoints, codepoints.begin());
    const History history = observed.history_until(clock, shared);
    const Seconds silence = clock.since(pm_last_heard(&path));
    if (samples > 0) {
        read_marks(observed, history, settings, clock, depth);
    } else {
        age = silence;
        estimate.state = PathState::unpriced;
        estimate.reason = "its packets carry no marks, so its figures are only those that are measured";
        signals = {nullptr, estimate, settings, clock};
        if (settings.per_flow)
            flows.emplace();
    }
    if (clock.since(path.marks.last_sample) - silence <= Measurement::delay_span)
        marked = MarkedDelay::of(estimate, shared);
    if (estimate.has_price() && !shared.full_scale.is_time)
        load_ = estimate.price;
    const bool is_silent = silence >= PM_EPOCHS_OF_SILENCE * settings.window;
    if (settings.measures && depth == Depth::all) {
        whole = is_silent ? WholePath()
                          : WholePath(history.trail(), {path, observed.signals.get(), estimate, signals, shared});
        whole->correct(signals);
    }
    find_wait(settings);
    if (is_silent)
        wait.cause = Wait::Cause::silent;
}

void PathReport::find_wait(const EstimationSettings& settings)
{
    wait = Wait::of(marked, whole ? whole->delay : std::nullopt, settings.event_delay);
    if (!settings.measures)
        wait.cause = Wait::Cause::not_measured;
    wait.is_all_marked = marked && whole && whole->delay && !whole->is_unexplained[WholePath::queue];
    if (signals.bottleneck && wait.verdict == Wait::Verdict::slow) {
        wait.link_id = signals.bottleneck->link_id;
        wait.is_elsewhere = signals.bottleneck->state == Bottleneck::State::elsewhere;
    }
}

void PathReport::read_marks(Observed& observed, const History& history, const EstimationSettings& settings, Clock clock,
                            Depth depth)
{
    const SharedSettings& shared = settings.shared;
    const pm_path& path = observed.path;
    const pm_signals* its_signals = observed.signals.get();
    std::vector<FlowReport>& its_flows = observed.flows;
    Truth truth = observed.truth;

    estimate = estimate_marks(path.marks, truth, settings, clock);
    mend_mean(estimate, history, shared);
    const auto is_spoilt = [](const FlowReport& flow) { return flow.is_current && flow.is_in_lists; };
    const auto spoilt = std::ranges::find_if(its_flows, is_spoilt);
    if (spoilt != its_flows.end() && estimate.has_bounds() && (estimate.is_mean || !estimate.has_price())) {
        estimate = spoilt->estimate;
        truth = Truth::unknown;
    }
    apply_self_check(estimate, its_signals, shared);
    const bool is_in_doubt = its_signals != nullptr && !pm_may_be_shown(&its_signals->check, estimate.is_steady);
    distribution = distribution_of(path, history, estimate, is_in_doubt ? Truth::refuted : truth, settings);
    withhold_if_routes_may_differ(estimate, path, its_flows, settings, clock);
    if (!withhold_if_old(estimate, age, settings) && may_have_routes(its_signals, its_flows, shared))
        routes = find_routes(path, history.evidence(), estimate, its_flows, shared.scheme.rule);
    // The pooled marks of several routes tell nothing, so the worst route's flow speaks for the path.
    const bool is_pooled = routes.empty() || (routes.size() == 1 && estimate.has_price() &&
                                              routes[0].estimate.is_mean == estimate.is_mean);
    if (!routes.empty())
        estimate = routes.front().estimate;
    if (const auto lost = std::ranges::find_if(its_flows, [](const auto& flow) { return flow.fault != 0; });
        estimate.state == PathState::too_few_samples && lost != its_flows.end())
        estimate.reason = explain(lost->fault);
    if (depth == Depth::price)
        return;

    signals = {is_pooled ? its_signals : nullptr, estimate, settings, clock};
    for (const FlowReport& flow : its_flows)
        if (!is_pooled && routes[0].example && std::memcmp(&flow.key, &*routes[0].example, sizeof flow.key) == 0)
            signals = flow.read_signals(settings);
    if (settings.per_flow) {
        std::ranges::sort(its_flows, std::greater(), &FlowReport::packets);
        flows = std::move(its_flows);
    }
}

void PathReport::withhold_marks(PathState state, std::string_view reason, const EstimationSettings& settings)
{
    estimate = {};
    estimate.upper = settings.shared.scheme.rule == PM_RULE_DMTM ? 1 : INFINITY;
    estimate.state = state;
    estimate.reason = reason;
    signals = {nullptr, estimate, settings, {}};
    routes.clear();
    marked.reset();
    load_.reset();
    find_wait(settings);
}

Json PathReport::json(const EstimationSettings& settings) const
{
    const SharedSettings& shared = settings.shared;
    Json path = {{"src", src},
                 {"dst", dst},
                 {"packets", std::accumulate(codepoints.begin(), codepoints.end(), std::uint64_t(0))}};
    if (constexpr std::array states = {"starting", "up", "down"}; peer)
        path.update({{"peer", peer->name},
                     {"peer_state", states[std::size_t(peer->state)]},
                     {"round_trip_seconds", peer->round_trip ? Json(peer->round_trip->count()) : Json()}});
    path["wait"] = wait.json();
    path.update(price_json(estimate, shared));
    path["peak"] = estimate.has_price() ? or_null(estimate.peak) : Json();
    path.update(state_json(estimate));
    path["distribution"] = distribution.json();
    if (whole)
        path["measured"] = whole->json();
    if (shared.signals.any())
        path["signals"] = signals.json();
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
            path["flows"].push_back(flow.json(settings));
    }
    return path;
}

bool PathReport::is_worse_than(const PathReport& other) const
{
    const auto rank = [](const PathReport& path) {
        return std::tuple(path.wait.verdict == Wait::Verdict::slow, path.load_, path.wait.seen);
    };
    return std::forward_as_tuple(rank(other), src, dst) < std::forward_as_tuple(rank(*this), other.src, other.dst);
}

bool is_worth_reporting(const pm_path& path)
{
    return path.marks.samples > 0 || path.measures.segments > 0;
}

} // namespace pricemark
