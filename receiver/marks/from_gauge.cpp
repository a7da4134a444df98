#include <algorithm>
#include <bit>
#include <cmath>

#include "receiver/marks/estimate.h"

namespace pricemark {
namespace {

/// Marks that are known to be true need only agree with each other.
bool is_earned(const pm_gauge& gauge, Truth truth)
{
    return gauge.trust.verdict == PM_EARNED || (truth == Truth::proven && gauge.trust.verdict == PM_UNPROVEN &&
                                                gauge.trust.score > 0 && !pm_is_uniform(&gauge.trust));
}

/// For marks that are all the same but have not shown that they follow the table: their thresholds may mean nothing,
/// so the bounds are no closer than the length of the run allows.
Bounded price_by_run(const pm_gauge& gauge, const Bounded& by_thresholds)
{
    const pm_trust& trust = gauge.trust;
    const double reach = double(pm_run_reach(&trust)) / PM_FULL_SCALE;
    // If the run is all that is known, the price is most likely at the very end, not midway.
    const double end = trust.marked != 0 ? by_thresholds.upper : by_thresholds.lower;
    const double price = pm_is_well_probed(&gauge) ? by_thresholds.price : end;
    if (trust.marked != 0)
        return {price, std::min({by_thresholds.lower, price, 1 - reach}), 1};
    return {price, 0, std::max({by_thresholds.upper, price, reach})};
}

/// Its bounds are those of the price at any time.
Estimate recent_mean(const pm_gauge& gauge)
{
    const auto& [newer, older] = gauge.epochs;
    const double asked = double(newer.asked) + older.asked;
    const double marked = double(newer.marked) + older.marked;
    Estimate estimate;
    estimate.is_mean = true;
    estimate.price = std::min(marked / std::max(asked, 1.0), 1.0);
    estimate.upper = 1;
    if (asked < PM_LONG_RUN) {
        estimate.reason = {"few_marks", "the price comes and goes, and too few marks have come for its mean"};
        return estimate;
    }
    estimate.peak = highest_mark(gauge);
    estimate.upper =
        std::clamp(*estimate.peak * (1 + 2 * PM_RUN_ODDS / (marked + 1)) + PM_RUN_ODDS / asked, estimate.price, 1.0);
    estimate.state = PathState::ok;
    return estimate;
}

} // namespace

double highest_mark(const pm_gauge& gauge)
{
    return double(std::max(gauge.epochs[0].highest, gauge.epochs[1].highest)) / PM_FULL_SCALE;
}

double mean_jump(const pm_gauge& gauge)
{
    // Each epoch starts with three quarters forgotten, which few probes take long to make up.
    const double forgotten = gauge.epochs[1].asked > 0 ? 0.75 : 0;
    const double lacking = forgotten * std::exp(-double(gauge.epochs[0].asked) / (1U << PM_SURPRISE_SHIFT));
    return double(gauge.tracker.surprise) / PM_FINE_ONE / (1 - lacking);
}

Estimate present_price(const pm_gauge& gauge, Truth truth)
{
    const pm_trust& trust = gauge.trust;
    const double at_least = double(pm_proven(&gauge).low) / PM_FINE_ONE;
    const double at_most = double(pm_proven(&gauge).high) / PM_FINE_ONE;
    // A probe contradicts the estimate as often as the estimate is off, and then by half the error on average.
    const double margin = 2 * std::sqrt(2.0 * gauge.tracker.surprise / PM_FINE_ONE);
    const bool earned = is_earned(gauge, truth);
    const bool uniform = pm_is_uniform(&trust);

    Estimate estimate;
    estimate.is_steady = trust.verdict != PM_DOUBTED && gauge.tracker.surprise == 0;
    Bounded& shown = estimate;
    // Most queues are empty, so a long run with no mark points to 0, and not to half of its lowest threshold.
    const bool is_empty = uniform && trust.marked == 0 && gauge.tracker.still.low == 0;
    const double tracked = is_empty ? 0 : double(pm_tracked_price(&gauge.tracker)) / PM_FINE_ONE;
    const double price = gauge.started != 0 ? tracked : 0.5;
    if (earned)
        shown = {price, std::max(std::min(at_least, price) - margin, 0.0),
                 std::min(std::max(at_most, price) + margin, 1.0)};
    else
        shown = uniform ? price_by_run(gauge, {price, at_least, at_most}) : Bounded{price, 0, 1};
    if (const pm_interval& before = gauge.tracker.before_jump; earned && before.high >= 0) // which may yet be undone
        shown.widen_to({price, double(before.low) / PM_FINE_ONE, double(before.high) / PM_FINE_ONE});

    if ((std::popcount(unsigned(gauge.epochs[0].probed | gauge.epochs[1].probed)) < 4 && !uniform) ||
        (at_most - at_least > 0.25 && !pm_is_well_probed(&gauge))) {
        estimate.reason = {"few_marks", "too few different probe ids have come"};
    } else if (!earned && !uniform) {
        estimate.reason = {"few_marks", "too few marks have come to show that they follow the probe table"};
    } else if (earned ? at_most == 1 && at_least > nearly_full : trust.marked != 0) {
        estimate.state = PathState::saturated;
        estimate.reason = saturated_reason;
    } else {
        estimate.state = PathState::ok;
    }
    return estimate;
}

Estimate estimate_from_gauge(const pm_gauge& gauge, Truth truth, Seconds window, Clock clock)
{
    const bool is_followed = is_earned(gauge, truth) || pm_is_uniform(&gauge.trust);
    const bool is_bursty =
        pm_is_bursty(&gauge.swings, clock.ticks_in(1s), clock.ticks_in(PM_EPOCHS_OF_SILENCE * window), clock.now);
    if (is_followed ? is_bursty : truth == Truth::proven)
        return recent_mean(gauge);
    Estimate estimate = present_price(gauge, truth);
    if (!is_followed && gauge.trust.verdict == PM_DOUBTED && truth == Truth::refuted) {
        estimate.state = PathState::inconsistent;
        estimate.reason = {
            "false_marks",
            "marks do not depend on their thresholds: the hosts differ in scheme, signals, probe or table; or a "
            "tunnel, or rx-gro-list at a router, moves marks between packets"};
    }
    return estimate;
}

} // namespace pricemark
