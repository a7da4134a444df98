#include "receiver/marks/signal_report.h"

namespace pricemark {
namespace {

// A factor of 2 in the spare rate, and of 4 in the loss.
constexpr double widest_spare = 1.0 / 22;
constexpr double widest_loss = 2.0 / 12;

/// The time since the last answer, and the usual time until one falls within a change that would matter.
Seconds age_of(Asked signal, const pm_signals& signals, Seconds window, Clock clock)
{
    const auto& [newer, older] = signals.others[std::size_t(signal) - 1].epochs;
    const Seconds silent = clock.since(signals.last_sample);
    const Seconds asking = clock.since(signals.epoch_start) - silent + (older.asked > 0 ? window : 0s);
    return silent + asking / std::max(double(newer.asked) + older.asked, 1.0) /
                        (signal == Asked::loss ? widest_loss : widest_spare);
}

SignalValue value_from(Asked signal, const pm_signals* signals, const Estimate& delay, Seconds window, Clock clock)
{
    if (signals == nullptr || !pm_may_be_shown(&signals->check, false))
        return {.state = state_names[std::size_t(delay.has_price() ? PathState::too_few_samples : delay.state)]};
    const Estimate estimate =
        estimate_from_gauge(signals->others[std::size_t(signal) - 1], truth_of({}, signals), window, clock);
    if (!estimate.has_price())
        return {.state = state_names[std::size_t(estimate.state)]};
    SignalValue value = value_of(signal, estimate);
    if (value.value)
        value.age = age_of(signal, *signals, window, clock);
    return value;
}

Bottleneck bottleneck_from(const pm_signals* signals, const Estimate& delay, const EstimationSettings& settings,
                           Clock clock)
{
    if (signals == nullptr || !delay.has_price())
        return {};
    if ((delay.is_mean ? delay.upper : delay.price) * PM_FULL_SCALE < 1.5 * PM_CALM_LEVEL)
        return {Bottleneck::State::calm};
    if (delay.is_mean)
        return link_of_most_waiting(signals->clues, pm_weight_of_mark(std::uint32_t(delay.peak.value_or(1) * 0xffff),
                                                                      settings.shared.mapping.is_linear()));
    return clock.since(signals->clues.last_at) < settings.window ? worst_link(signals->clues) : Bottleneck();
}

} // namespace

SignalValue value_of(Asked signal, const Bounded& price)
{
    const double width = price.upper - price.lower;
    SignalValue value = {"ok", price.price, price.lower, price.upper};
    if (signal == Asked::spare) {
        // Until a mark shows that some link knows its rate, the lack of marks is no bound on the path's.
        if (price.upper < least_price_of_spare || price.lower <= 0)
            return {.state = price.upper < least_price_of_spare ? "unknown" : "too_few_samples"};
        value = {"ok", spare_at(price.upper >= 1 ? 1 : price.price), spare_at(price.upper), spare_at(price.lower)};
    } else if (signal == Asked::loss) {
        value = {"ok", loss_at(price.lower <= 0 ? 0 : price.price), loss_at(price.lower), loss_at(price.upper)};
    }
    if ((signal == Asked::spare && width > widest_spare) || (signal == Asked::loss && width > widest_loss)) {
        value.state = "too_few_samples";
        value.value.reset();
    }
    return value;
}

Json SignalValue::json() const
{
    Json fields = {{"value", or_null(value)}, {"lower", or_null(lower)}, {"upper", or_null(upper)}, {"state", state}};
    if (age)
        fields["age_seconds"] = age->count();
    return fields;
}

SignalReport::SignalReport(const pm_signals* signals, const Estimate& delay, const EstimationSettings& settings,
                           Clock clock)
{
    if (signals != nullptr && is_too_old(clock.since(signals->last_sample), settings))
        signals = nullptr;
    for (std::size_t i = 0; i < others.size(); i++)
        if (settings.shared.signals.has(other_signals[i].signal))
            others[i] = value_from(other_signals[i].signal, signals, delay, settings.window, clock);
    if (settings.shared.signals.has(Asked::bottleneck))
        bottleneck = bottleneck_from(signals, delay, settings, clock);
}

Json SignalReport::json() const
{
    Json all = Json::object();
    for (std::size_t i = 0; i < others.size(); i++)
        if (others[i])
            all[signal_names[std::size_t(other_signals[i].signal)]] = others[i]->json();
    if (bottleneck)
        all["bottleneck"] = bottleneck->json();
    return all;
}

Truth truth_of(const History& history, const pm_signals* signals)
{
    if (signals != nullptr && signals->check.right == PM_RIGHT_FOR_PROOF)
        return Truth::proven;
    return judge(history.evidence());
}

Estimate self_checked(const Estimate& estimate, const pm_signals* signals, const SharedSettings& shared)
{
    using enum PathState;
    const pm_self_check check = signals != nullptr ? signals->check : pm_self_check{};
    if (!shared.signals.any())
        return estimate;
    if (!pm_passes_check(&check) && check.plain >= PM_PLAIN_PROVEN)
        return estimate.withheld(
            inconsistent,
            {"plain_marks",
             "these are plain marks, from an agent with --signals none, or of a release before 0.3 without --signals",
             "Give that agent --signals all, or read them with --signals none"});
    if (check.is_failed != 0)
        return estimate.withheld(
            inconsistent,
            {"false_marks",
             "packets come marked that no agent marks: one on the way has other shared settings, such as "
             "--signals none; or the sender uses ECT(1) itself; or a tunnel moves marks between packets"});
    if (check.silence >= PM_SILENT_FOR_UNPRICED || check.missed == PM_MISSED_MOST)
        return estimate.withheld(
            unpriced,
            {"no_agent",
             "no agent marks these packets: none runs on the way, or it has stalled, or its link has no queue, or "
             "its --to leaves them out; or it is idle and has plain marks, which need --signals none here; or it "
             "is beneath a tunnel whose outer packets have no ECN, as with wireguard-go, and then a --peer by the "
             "outer address shows it"});
    if (!shared.signals.has(Asked::delay))
        return estimate.withheld(too_few_samples, {"not_asked_for", "--signals does not ask for the delay"});
    if (!pm_may_be_shown(&check, estimate.is_steady) && estimate.has_bounds())
        return estimate.withheld(too_few_samples,
                                 {"few_marks", "too few marks have come to pass the self-check",
                                  "If that lasts, an agent may have plain marks, which need --signals none here"});
    return estimate;
}

} // namespace pricemark
