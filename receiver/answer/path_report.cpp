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
Estimate with_true_mean(Estimate estimate, const History& history, const SharedSettings& shared)
{
    if (!estimate.is_mean || (estimate.has_price() && shared.mapping.is_linear()))
        return estimate;
    const History::Recent recent = history.recent(estimate.has_price() ? 500 : 2 * PM_LONG_RUN);
    const auto mean = Distribution::of(recent, shared).mean;
    if (!mean || recent.counts.total().asked < PM_LONG_RUN)
        return estimate;
    estimate.price = std::min(shared.mapping.price_of(*mean / shared.full_scale.value), estimate.upper);
    estimate.state = PathState::ok;
    estimate.reason = {};
    return estimate;
}

/// What the marks of all of a path's flows say together, and whether they can give a distribution.
std::pair<Estimate, Truth> pool_marks(const Observed& observed, const History& history,
                                      const EstimationSettings& settings, Clock clock)
{
    const pm_signals* signals = observed.signals.get();
    const Estimate own =
        with_true_mean(estimate_marks(observed.path.marks, observed.truth, settings, clock), history, settings.shared);
    const auto in_lists =
        std::ranges::find_if(observed.flows, [](const auto& flow) { return flow.is_current && flow.is_in_lists; });
    const bool is_spoilt = in_lists != observed.flows.end() && own.has_bounds() && (own.is_mean || !own.has_price());
    const Estimate pooled = self_checked(is_spoilt ? in_lists->estimate : own, signals, settings.shared);
    if (signals != nullptr && !pm_may_be_shown(&signals->check, pooled.is_steady))
        return {pooled, Truth::refuted};
    return {pooled, is_spoilt ? Truth::unknown : observed.truth};
}

/// A path's price, and its routes. The first case that applies wins.
std::pair<Estimate, std::vector<Route>> choose_price(const Estimate& pooled, const Observed& observed,
                                                     const History& history, const EstimationSettings& settings,
                                                     Clock clock)
{
    const SharedSettings& shared = settings.shared;
    const std::vector<FlowReport>& flows = observed.flows;
    constexpr FixedTrouble young = {"few_marks",
                                    "too few marks have come to show that the path's flows have one price"};
    const bool is_old = is_too_old(clock.since(observed.path.marks.last_sample), settings);
    Estimate left = is_old ? too_old(pooled, shared)
                    : may_yet_be_routes(pooled, observed.path, flows, settings, clock)
                        ? pooled.withheld(PathState::too_few_samples, young)
                        : pooled;
    if (!is_old && may_have_routes(observed.signals.get(), flows, shared))
        if (auto routes = find_routes(observed.path, history.evidence(), left, flows, shared.scheme.rule);
            !routes.empty())
            return {Estimate(routes.front().estimate), std::move(routes)};
    if (const auto lost = std::ranges::find_if(flows, [](const auto& flow) { return flow.fault != 0; });
        left.state == PathState::too_few_samples && lost != flows.end())
        left.reason = explain(lost->fault);
    return {left, {}};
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
    constexpr FixedTrouble no_marks = {"no_marks",
                                       "its packets carry no marks, so its figures are only those that are measured"};
    const SharedSettings& shared = settings.shared;
    const pm_path& path = observed.path;
    std::ranges::copy(path.marks.codepoints, codepoints.begin());
    const History history = observed.history_until(clock, shared);
    const Measures unmeasured;
    const Measures& measures = observed.measures != nullptr ? *observed.measures : unmeasured;
    if (samples == 0 && observed.measures != nullptr && std::ranges::max(codepoints) == 0)
        codepoints = measures.codepoints;
    arrives = samples > 0 || observed.measures == nullptr || measures.arrives;
    const Seconds silence =
        samples > 0 || observed.measures == nullptr ? std::min(age, observed.unmeasured_for) : observed.unmeasured_for;
    const Seconds end = observed.measures != nullptr ? measures.heard_at() + observed.unmeasured_for - silence : 0s;
    age = samples > 0 ? age : silence;
    if (settings.per_flow)
        flows.emplace();
    if (samples > 0)
        read_marks(observed, history, settings, clock, depth);
    else
        withhold_marks(PathState::unpriced, no_marks, settings);
    if (clock.since(path.marks.last_sample) - silence <= Measurement::delay_span)
        marked = MarkedDelay::of(estimate, shared);
    if (estimate.has_price() && !shared.full_scale.is_time)
        load_ = estimate.price;
    const bool is_silent = is_too_old(silence, settings);
    if (settings.measures && depth == Depth::all) {
        whole = is_silent ? WholePath()
                          : WholePath(measures, end,
                                      {path, history.trail(), observed.signals.get(), estimate, signals, shared});
        whole->correct(signals);
    }
    if (observed.later && !is_silent)
        add_later(*observed.later, settings);
    if (is_silent)
        find_wait({"silent", "it has no traffic now"}, settings);
    else if (!settings.measures)
        find_wait({"not_measured", "--measure is off, and marks miss a link with no agent"}, settings);
    else
        find_wait({}, settings);
}

void PathReport::add_later(const PodQueue& queue, const EstimationSettings& settings)
{
    constexpr FixedTrouble unknown = {"later_queue", "it ends at a pod whose link has no one price for all its packets",
                                      "The agent shows that link"};
    if (!queue.price) {
        if (samples > 0)
            withhold_marks(PathState::unpriced, unknown, settings);
        return;
    }
    const bool is_sum = settings.shared.scheme.rule != PM_RULE_DMTM;
    const bool is_longer = queue.wait > std::max(marked ? marked->delay : 0s, slack_for(0s));
    const bool is_worst = is_longer && (!whole || !whole->delay || 2 * queue.wait > whole->delay->seen);
    const auto add_to = [&](double& price) { price = is_sum ? price + *queue.price : std::max(price, *queue.price); };
    for (double* each : {&estimate.price, &estimate.lower, &estimate.upper})
        add_to(*each);
    if (estimate.peak)
        add_to(*estimate.peak);
    if (is_longer) {
        marked = MarkedDelay{queue.wait, queue.wait, queue.wait};
        estimate.is_mean = estimate.is_mean && is_sum;
    }
    if (estimate.has_price() && *queue.price >= nearly_full)
        std::tie(estimate.state, estimate.reason) = std::pair(PathState::saturated, saturated_reason);
    // The marks' other figures end before it.
    const std::optional<Bottleneck> before = signals.bottleneck;
    signals = {nullptr, estimate, settings, {}};
    signals.bottleneck = is_worst ? Bottleneck{Bottleneck::State::named, queue.link_id} : before;
    distribution = {};
    routes.clear();
}

void PathReport::find_wait(FixedTrouble if_unknown, const EstimationSettings& settings)
{
    wait = Wait::of(marked, whole ? whole->delay : std::nullopt, settings.event_delay);
    wait.beside = whole ? Measurement(*whole) : Measurement();
    if (wait.why_unknown && if_unknown)
        wait.why_unknown = if_unknown;
    wait.is_all_marked = marked && whole && whole->delay && whole->delay->beyond < slack_for(0s) &&
                         !whole->is_unexplained[WholePath::queue];
    if (signals.bottleneck && wait.verdict == Wait::Verdict::slow) {
        wait.link_id = signals.bottleneck->link_id;
        wait.is_elsewhere = samples > 0 && signals.bottleneck->state == Bottleneck::State::elsewhere;
    }
}

void PathReport::read_marks(Observed& observed, const History& history, const EstimationSettings& settings, Clock clock,
                            Depth depth)
{
    const auto [pooled, truth] = pool_marks(observed, history, settings, clock);
    distribution = distribution_of(observed.path, history, pooled, truth, settings);
    std::tie(estimate, routes) = choose_price(pooled, observed, history, settings, clock);
    if (depth == Depth::price)
        return;

    // The pooled marks of several routes tell nothing, so the worst route's flow speaks for the path.
    const bool is_pooled =
        routes.empty() || (routes.size() == 1 && pooled.has_price() && estimate.is_mean == pooled.is_mean &&
                           !may_yet_be_routes(pooled, observed.path, observed.flows, settings, clock));
    signals = {is_pooled ? observed.signals.get() : nullptr, estimate, settings, clock};
    for (const FlowReport& flow : observed.flows)
        if (!is_pooled && routes[0].example && std::memcmp(&flow.key, &*routes[0].example, sizeof flow.key) == 0)
            signals = flow.read_signals(settings);
    if (flows) {
        std::ranges::sort(observed.flows, std::greater(), &FlowReport::packets);
        flows = std::move(observed.flows);
    }
}

void PathReport::withhold_marks(PathState state, FixedTrouble reason, const EstimationSettings& settings)
{
    estimate = Estimate().withheld(state, reason, settings.shared.scheme.rule == PM_RULE_DMTM ? 1 : INFINITY);
    signals = {nullptr, estimate, settings, {}};
    routes.clear();
    marked.reset();
    load_.reset();
    find_wait(whole && whole->delay ? FixedTrouble() : reason, settings);
}

std::vector<Trouble> PathReport::troubles() const
{
    std::vector<Trouble> all = {wait.why_unknown.as(Gravity::notable)};
    if (estimate.reason != wait.why_unknown)
        all.push_back(
            estimate.reason.as(estimate.state == PathState::inconsistent ? Gravity::notable : Gravity::minor));
    if (whole)
        all.insert(all.end(), whole->findings.begin(), whole->findings.end());
    return all;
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
    path["troubles"] = json_of(troubles());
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
        const Measurement& measured = path.wait.beside;
        const bool is_slow = path.wait.verdict == Wait::Verdict::slow;
        return std::tuple(is_slow, path.load_,
                          !is_slow && measured.loss && measured.is_lossy() ? measured.loss->ratio() : 0,
                          !is_slow && measured.limit == Limit::receiver,
                          path.wait.seen >= slack_for(0s) || path.marked ? path.wait.seen : 0s,
                          path.marked ? path.marked->delay : 0s, measured.rate.value_or(BitRate()).bits_per_second);
    };
    return std::forward_as_tuple(rank(other), src, dst) < std::forward_as_tuple(rank(*this), other.src, other.dst);
}

} // namespace pricemark
