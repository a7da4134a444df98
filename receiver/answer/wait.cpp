#include "receiver/answer/wait.h"

#include <algorithm>

#include <fmt/core.h>

namespace pricemark {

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

Wait Wait::of(const std::optional<MarkedDelay>& marks, const std::optional<MeasuredDelay>& measured,
              Seconds event_delay)
{
    Wait wait;
    Seconds least{};
    if (measured) {
        wait.seen = measured->delay;
        wait.source = measured->is_round_trip ? Source::round_trip : Source::one_way;
        wait.most = measured->most;
        least = measured->least;
    }
    // A mean of the marks trails by seconds, so it says nothing against what was measured since.
    if (marks && (!measured || !marks->is_mean)) {
        least = std::max(least, marks->least);
        if (!measured || marks->least > measured->delay) {
            wait.seen = marks->delay;
            wait.source = Source::marks;
            wait.most = marks->is_at_full_scale ? Seconds(INFINITY) : std::max(wait.most, marks->delay);
        }
    }
    if (least >= event_delay)
        wait.verdict = Verdict::slow;
    else if (wait.most < event_delay)
        wait.verdict = Verdict::calm;
    else if (!measured)
        wait.why_unknown = {"not_timed", "nothing times its packets, which takes a second of TCP with timestamps",
                            "A --peer at its far end would"};
    else if (wait.seen < event_delay)
        wait.why_unknown = {"no_floor", "it has not yet been seen idle, so a standing queue would pass for distance"};
    else if (wait.source == Source::marks)
        wait.why_unknown = {"marks_unsure", "its marks are too few to tell"};
    else
        wait.why_unknown = {"either_way", "its round trips have grown, but the queue may be on the way back"};
    return wait;
}

std::optional<Seconds> Wait::seconds() const
{
    return verdict != Verdict::unknown || seen >= slack_for(0s) ? seen : std::nullopt;
}

std::string Wait::text() const
{
    if (verdict == Verdict::unknown)
        return why_unknown.words();
    if (verdict == Verdict::calm)
        return "it has no queue to speak of";
    return fmt::format("packets wait {}{}", is_lower_bound() ? "at least " : "", to_string(seen.value_or(0s)));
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
