#include "receiver/answer/wait.h"

#include <algorithm>

#include <fmt/core.h>

#include "receiver/marks/signal_report.h"

namespace pricemark {
namespace {

FixedTrouble trouble_for(Doubt doubt)
{
    switch (doubt) {
    case Doubt::not_timed:
        return {"not_timed",
                "nothing times its packets. That takes TCP that is seen from its sender's side, or that has timestamps",
                "A --peer at its far end would"};
    case Doubt::no_floor:
        return {"no_floor", "it has not yet been seen idle, so a standing queue would pass for distance"};
    case Doubt::late_answers:
        return {"late_answers", "its far end does not answer at once, so its round trips say little"};
    case Doubt::either_way:
        return {"either_way", "its round trips have grown, but the queue may be on the way back"};
    case Doubt::step:
    case Doubt::none:
        break;
    }
    return {"step", "its round trip has risen, but not as only a queue does. It may have a longer route"};
}

} // namespace

std::optional<MarkedDelay> MarkedDelay::of(const Estimate& estimate, const SharedSettings& shared)
{
    if (!estimate.has_price() || !shared.full_scale.is_time)
        return std::nullopt;
    const Seconds delay(quantity_of(estimate, shared));
    // The bounds of a mean are those of the calm and of the bursts.
    if (estimate.is_mean)
        return MarkedDelay{delay, delay, std::max(delay, Seconds(shared.quantity(estimate.upper))), true,
                           estimate.upper >= nearly_full};
    return MarkedDelay{delay, std::min(delay, Seconds(shared.quantity(estimate.lower))), delay, false,
                       estimate.state == PathState::saturated ||
                           (shared.scheme.rule == PM_RULE_DMTM && estimate.price >= nearly_full)};
}

std::optional<MarkedDelay> MarkedDelay::at_a_glance(const pm_marks& marks,
                                                    const std::function<std::shared_ptr<const pm_signals>()>& signals,
                                                    const EstimationSettings& settings, Clock clock)
{
    if (Seconds(settings.shared.quantity(estimate_marks(marks, Truth::proven, settings, clock).price)) <
        settings.event_delay)
        return std::nullopt;
    const auto its_signals = signals();
    const Estimate estimate = estimate_marks(marks, truth_of({}, its_signals.get()), settings, clock);
    return of(self_checked(estimate, its_signals.get(), settings.shared), settings.shared);
}

Wait Wait::of(const std::optional<MarkedDelay>& marks, const std::optional<Queueing>& measured, Seconds event_delay)
{
    Wait wait;
    Seconds least{};
    if (measured) {
        wait.seen = measured->seen;
        wait.source = measured->is_round_trip ? Source::round_trip : Source::one_way;
        wait.most = measured->most;
        least = measured->least;
    }
    // A mean of the marks trails by seconds, so it says nothing against what was measured since.
    if (marks && (!measured || !marks->is_mean)) {
        least = std::max(least, marks->least);
        if (!measured || marks->least > measured->seen) {
            wait.seen = marks->delay;
            wait.source = Source::marks;
            wait.most = marks->is_at_full_scale ? Seconds(INFINITY) : std::max(wait.most, marks->delay);
        }
    }
    if (least >= event_delay)
        wait.verdict = Verdict::slow;
    else if (wait.most < event_delay)
        wait.verdict = Verdict::calm;
    else if (measured && wait.source == Source::marks && wait.seen >= event_delay)
        wait.why_unknown = {"marks_unsure", "its marks are too few to tell"};
    else if (measured && measured->seen >= event_delay)
        wait.why_unknown = trouble_for(Doubt::either_way);
    else
        wait.why_unknown = trouble_for(measured ? measured->doubt : Doubt::not_timed);
    return wait;
}

Wait Wait::of_moment(const std::optional<MarkedDelay>& marks, const Measures* measures, Seconds time, Seconds span,
                     Seconds event_delay)
{
    const bool is_heard = measures != nullptr && time - measures->heard_at() <= std::max<Seconds>(span, 1s);
    const std::optional<Queueing> measured = is_heard ? measures->delay(span, time) : std::nullopt;
    // So short a span may lack a measured delay, and a mean of the marks must not stand in for it.
    return of(marks && (!marks->is_mean || !is_heard) ? marks : std::nullopt, measured, event_delay);
}

std::optional<Seconds> Wait::seconds() const
{
    return verdict != Verdict::unknown || seen >= slack_for(0s) ? seen : std::nullopt;
}

std::string Wait::text() const
{
    if (verdict == Verdict::unknown)
        return why_unknown.words();
    std::string words = verdict == Verdict::calm ? "it has no queue to speak of"
                                                 : fmt::format("packets wait {}{}", is_lower_bound() ? "at least " : "",
                                                               to_string(seen.value_or(0s)));
    if (lasted && lasted->first < 0.9 * lasted->second)
        words += fmt::format(" for {} of {}", to_string(lasted->first), to_string(lasted->second));
    if (beside.least_round_trip >= 1ms)
        words += fmt::format(", {} a round trip of {}", verdict == Verdict::slow ? "on top of" : "and",
                             to_string(beside.least_round_trip.value_or(0s)));
    if (beside.loss && beside.is_lossy())
        words += fmt::format("; {:.2g}% of its packets are lost", 100 * beside.loss->ratio());
    if (beside.limit == Limit::receiver)
        words += "; its receiver's window limits the rate";
    else if (beside.limit == Limit::sender)
        words += "; its sender has no more to send";
    return words;
}

Json Wait::json() const
{
    constexpr std::array sources = {"marks", "one_way", "round_trip"};
    const std::optional<Seconds> figure = seconds();
    return {{"seconds", figure ? Json(figure->count()) : Json()},
            {"verdict", verdict_names.at(std::size_t(verdict))},
            {"source", figure ? Json(sources.at(std::size_t(source))) : Json()},
            {"is_lower_bound", figure ? Json(is_lower_bound()) : Json()},
            {"most_seconds", std::isfinite(most.count()) ? Json(most.count()) : Json()},
            {"link_id", or_null(link_id)},
            {"is_elsewhere", is_elsewhere},
            {"is_all_marked", is_all_marked},
            {"cause", why_unknown ? Json(why_unknown.cause) : Json()},
            {"text", text()}};
}

} // namespace pricemark
