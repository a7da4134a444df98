#include "tools/shape/law.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace pricemark {
namespace {

using Phase = Shaping::Phase;

constexpr Seconds long_wait = 20ms;      // a line whose queue stays under this is never slowed
constexpr Seconds drains_within = 400ms; // and what comes in within a third of that, since its senders heed late
constexpr double deepest_cut = 0.45;     // of the line's rate,
constexpr Seconds deepest_after = 500ms; // which it comes to if the queue does not yield
constexpr double inward_margin = 0.1;    // a far sender slows only once its queue is in our shaper
constexpr double first_rise = 0.2;       // a second,
constexpr double quickening = 1.2;       // and by how much more for each second of calm
constexpr double far_apart = 0.15;       // two finds that show no limit
constexpr Seconds trial = 2s;            // for which it keeps a rate that nothing bears out
constexpr Seconds usual_memory = 30s;
constexpr Seconds most_patience = 1min;

BitRate times(BitRate rate, double factor)
{
    return {rate.bits_per_second * factor};
}

/// The wait at which it stops rising.
Seconds tolerance_of(const Shaping& state)
{
    return calm_wait + std::max((long_wait - calm_wait) * state.unsteadiness, state.jitter);
}

Shaping entering(Shaping state, Phase phase, BitRate rate, Seconds clock = 0s)
{
    std::tie(state.phase, state.rate, state.clock) = std::tuple(phase, rate, clock);
    return state;
}

/// A queue that is still there is others'. If it has not even moved, it is distance.
Shaping given_up(Shaping state, Seconds wait)
{
    state.was_distance = state.drain.rested > state.clock / 4;
    state.drain.mark = wait;
    if (!state.was_distance)
        state.patience = std::clamp(2 * state.patience, 2 * trial, most_patience);
    return entering(state, state.was_distance ? Phase::rising : Phase::sharing,
                    std::max(state.usual, state.drain.before));
}

/// In others' queue, what is delivered falls with what we send. So a fall counts only if our cut has not made it.
std::optional<BitRate> line_by(const Shaping& state, const Evidence& evidence)
{
    const auto& delivered = evidence.delivered;
    const bool has_fallen =
        delivered && !evidence.is_ambiguous && (delivered->growth > 0.05 || evidence.sent < times(state.rate, 0.8));
    return delivered && (has_fallen || delivered->rate > state.drain.line) ? delivered->rate : state.drain.line;
}

Shaping draining(Shaping state, const Evidence& evidence, Seconds wait)
{
    Shaping::Drain& drain = state.drain;
    drain.line = line_by(state, evidence);
    drain.lasted += evidence.passed;
    state.clock += evidence.passed;
    // The queue has not been put to the test while its senders go on as before.
    const bool is_unheeded = evidence.is_inward && evidence.sent > times(state.rate, 1.15) && drain.lasted < 2 * trial;
    if (is_unheeded)
        std::tie(drain.mark, state.clock) = std::pair(std::max(drain.mark, wait), std::min(state.clock, deepest_after));
    if (wait > 1.2 * drain.mark + calm_wait || wait < drain.mark / 2)
        std::tie(drain.mark, state.clock) = std::pair(wait, 0s);
    if (state.clock < deepest_after / 2 || wait < drain.lowest - calm_wait)
        std::tie(drain.lowest, drain.rested) = std::pair(wait, 0s);
    drain.rested += wait < drain.lowest + calm_wait && !is_unheeded ? evidence.passed : 0s;

    const double by_wait = evidence.is_inward ? inward_margin + 3 * wait / drains_within : wait / drains_within;
    const double cut = std::min(by_wait + deepest_cut * std::pow(state.clock / deepest_after, 2), deepest_cut);
    const BitRate guess =
        drain.before < times(state.found, 1 + 2 * far_apart) ? std::min(drain.before, state.found) : drain.before;
    state.rate = times(drain.line.value_or(guess), 1 - cut);
    const bool is_doubtful = evidence.is_ambiguous || (state.usual < unlimited && state.rate < times(state.usual, 0.5));
    const bool has_failed =
        state.clock > deepest_after + drains_within / 2 + 2 * wait || (is_doubtful && drain.lasted > trial);
    return has_failed && !is_unheeded ? given_up(state, wait) : state;
}

Shaping drained(Shaping state, const Evidence& evidence)
{
    const Shaping::Drain& drain = state.drain;
    if (!drain.line) // it was only a burst
        return entering(state, Phase::rising, drain.before, drain.calm_for / 2);
    const double change =
        std::log(drain.line->bits_per_second / std::exchange(state.found, *drain.line).bits_per_second);
    state.unsteadiness = std::lerp(state.unsteadiness, std::min(std::pow(change / far_apart, 2), 1.0), 0.3);
    state.usual = state.usual == unlimited && std::abs(change) < far_apart ? state.found : state.usual;
    state.patience = 0s;
    const bool is_to_blame = evidence.has_turn || drain.before == unlimited;
    return entering(state, Phase::rising,
                    is_to_blame ? times(state.found, evidence.is_inward ? 1 - inward_margin : 1) : drain.before);
}

Shaping when_calm(Shaping state, const Evidence& evidence)
{
    if (state.phase == Phase::draining)
        return drained(state, evidence);
    if (state.phase == Phase::sharing || (state.phase == Phase::open && evidence.is_held))
        return entering(state, Phase::rising, state.rate);
    if (!evidence.is_held)
        return state;
    state.usual = std::max(std::min(evidence.sent, state.rate), times(state.usual, 1 - evidence.passed / usual_memory));
    const double rise =
        (first_rise + quickening * state.clock.count()) * (1 + state.unsteadiness) * evidence.passed.count();
    return evidence.has_turn
               ? entering(state, Phase::rising, times(state.rate, 1 + rise), state.clock + evidence.passed)
               : state;
}

Shaping when_queued(Shaping state, const Evidence& evidence, Seconds wait)
{
    if (state.phase == Phase::sharing && state.clock < state.patience && wait < 2 * state.drain.mark) {
        const double rise = evidence.is_held ? quickening * evidence.passed.count() : 0;
        return entering(state, Phase::sharing, times(state.rate, 1 + rise), state.clock + evidence.passed);
    }
    if (state.phase != Phase::draining) {
        if (state.rate == unlimited && (wait < long_wait + state.jitter || !evidence.delivered))
            return state;
        state.drain = {state.rate, state.phase == Phase::rising ? state.clock : 0s, wait};
        state = entering(state, Phase::draining, state.rate);
    }
    return draining(state, evidence, wait);
}

/// A rate that has stayed unsteady, or far below the usual, gets a second look from well above.
Shaping doubting(Shaping state, const Evidence& evidence)
{
    const bool doubts =
        tolerance_of(state) > 5.5ms || state.phase == Phase::draining || state.rate < times(state.usual, 0.3);
    state.doubted = doubts ? state.doubted + evidence.passed : 0s;
    if (state.doubted > trial && state.phase == Phase::rising)
        std::tie(state.rate, state.doubted) =
            std::pair(std::max(state.rate, std::clamp(times(state.rate, 2), state.usual, times(state.usual, 4))), 0s);
    return state;
}

Shaping advanced(Shaping state, const Evidence& evidence, const ShapingLimits& limits)
{
    if (!evidence.is_loaded) // a bad spell may be over by the next load
        return state.phase == Phase::open ? state : entering(state, Phase::rising, std::max(state.rate, state.usual));
    state.unwitnessed = evidence.wait ? 0s : state.unwitnessed + evidence.passed;
    if (state.has_let_go())
        return {.rate = limits.rest, .usual = limits.rest, .unwitnessed = state.unwitnessed};
    if (!evidence.wait)
        return state;
    state = doubting(state, evidence);
    const Seconds borne = std::max(state.standing_wait(), state.phase == Phase::rising ? tolerance_of(state) : 0s);
    return evidence.wait > borne ? when_queued(state, evidence, *evidence.wait) : when_calm(state, evidence);
}

} // namespace

bool Shaping::has_let_go() const
{
    return unwitnessed > trial;
}

// A packet may always meet one other.
Seconds Shaping::standing_wait() const
{
    return std::max(
        {calm_wait, tolerance_of(*this) / 2, (usual < unlimited ? std::max(usual, rate) : rate).time_to_send(1500)});
}

Shaping first_shaping(std::optional<BitRate> known, const ShapingLimits& limits)
{
    const BitRate rate = std::clamp(known.value_or(limits.rest), limits.least, limits.most);
    return {known ? Phase::rising : Phase::open, rate, rate};
}

Shaping next_shaping(Shaping state, const Evidence& evidence, const ShapingLimits& limits)
{
    state.was_distance = false;
    state.jitter = evidence.jitter;
    state = advanced(state, evidence, limits);
    state.rate = std::clamp(state.rate, limits.least, limits.most);
    if (state.rate == unlimited && state.phase == Phase::rising)
        state.phase = Phase::open;
    return state;
}

} // namespace pricemark
