#include <algorithm>
#include <cmath>
#include <span>

#include "bpf/receiver/estimators/guesses.h"
#include "receiver/marks/estimate.h"

namespace pricemark {
namespace {

constexpr double mean_unit = 1U << PM_MEAN_SHIFT;
constexpr double steady_marks = 25'000;
constexpr double z = 2.3; // 98% if the variance were known; the rest allows for estimating it

/// Wilson's interval with a correction for continuity, which holds even on a single mark near 0 or 1.
Bounded interval_for_share(double share, double trials)
{
    const double spread = z * z / trials;
    const auto end = [&](double side) {
        const double seen = std::clamp(share + side / (2 * trials), 0.0, 1.0);
        return (seen + spread / 2 + side * std::sqrt(spread * seen * (1 - seen) + spread * spread / 4)) / (1 + spread);
    };
    return {share, std::clamp(end(-1), 0.0, share), std::clamp(end(1), share, 1.0)};
}

/// How many segments are worth one independent mark. Changes of mark tell this early, for bursts that arrive
/// whole; the variance between blocks tells it later, for any pattern.
double burstiness(const pm_mean_estimator& marks, double share, double scale)
{
    const double variance = share * (1 - share);
    const double in_blocks = double(marks.blocks) * marks.windows[0].weight;
    const double flips = marks.flip_rate / mean_unit * in_blocks + marks.flips;
    double segments = (2 * variance * (in_blocks + marks.weight) + PM_LONGEST_BURST) / (flips + 1);
    if (marks.blocks > 3 && variance > 0) {
        const double uncertainty = 1 + 4.0 / marks.blocks;
        segments = std::max(segments, uncertainty * double(marks.noise) / mean_unit / (variance * scale * scale));
    }
    return std::clamp(segments, 1.0, double(PM_MAX_SEGMENTS));
}

} // namespace

double sum_for_share(double share, const SharedSettings& shared, double links)
{
    if (shared.scheme.rule == PM_RULE_RAM)
        return share * links;
    const double stretch = shared.scheme.rule == PM_RULE_STRETCHED_REM ? 1 - std::pow(shared.phi, -links) : 1;
    return std::min(-std::log1p(-share * stretch) / std::log(shared.phi), links);
}

Estimate estimate_from_mean(const pm_marks& path, const EstimationSettings& settings, unsigned links)
{
    const pm_mean_estimator& marks = path.random.mean;
    const pm_window& window = marks.windows[PM_WINDOWS - 1];
    const bool with_open_block = settings.estimator != Estimator::paper || window.weight == 0;
    const double weight = std::max(window.weight + (with_open_block ? marks.weight : 0), 1U);
    const double scale = std::max<unsigned>({marks.scale, marks.last_scale, 1U});
    const double mean = (window.mean / mean_unit * window.weight + (with_open_block ? marks.sum : 0)) / weight;
    const double share = std::min(mean / scale, 1.0);
    const double burst = burstiness(marks, share, scale);
    // A price that keeps moving may have drifted by as much as it takes to restart the window: some four intervals.
    // Chance restarts it too, on a fast path; so a window that has since held for long counts as steady.
    const int moves = weight / burst < steady_marks ? std::min<int>(marks.moves, 3) : 0;
    const double allowance_for_drift = std::pow(1 + moves, 2);
    const Bounded of_window = interval_for_share(share, weight / burst);
    Bounded shares = interval_for_share(share, weight / burst / allowance_for_drift);
    // A drift that is too small yet to restart the window still shows in the shorter ones.
    for (const pm_window& recent : std::span(marks.windows).subspan(1)) {
        const Bounded lately =
            interval_for_share(std::min(recent.mean / mean_unit / scale, 1.0), std::max(recent.weight, 1U) / burst);
        if (share < lately.lower || share > lately.upper) {
            shares.lower = std::min(shares.lower, lately.lower);
            shares.upper = std::max(shares.upper, lately.upper);
        }
    }

    const double top = settings.shared.scheme.rule == PM_RULE_RAM ? scale : links;
    const auto sum_for = [&](double each) { return sum_for_share(std::min(each, 1.0), settings.shared, top); };
    Estimate estimate;
    estimate.price = sum_for(shares.price);
    estimate.lower = sum_for(shares.lower);
    estimate.upper = sum_for(shares.upper);
    estimate.peak = std::max(sum_for(std::max(path.peak[0], path.peak[1]) / mean_unit / scale), estimate.price);

    const bool has_marks = of_window.upper > 0.001; // without them the price is 0, however they would be made
    if (path.random.order.doubt > 0 && has_marks) {
        estimate.state = PathState::inconsistent;
        estimate.reason = {"other_settings", "the marks follow the probe table, so the routers use dmtm",
                           "Give every host the same scheme"};
    } else if (path.random.heads.proven != 0 && has_marks) {
        estimate.state = PathState::inconsistent;
        estimate.reason = lists_reason;
    } else if (pm_random_marks_in_doubt(&path) && has_marks) {
        estimate.reason = {"few_marks", "too few marks have come to show that they are random"};
        estimate.lower = 0;
        estimate.upper = sum_for(1);
    } else if (of_window.lower > 0.98) {
        estimate.state = PathState::saturated;
        estimate.reason = saturated_reason;
    } else if (sum_for(of_window.upper) - sum_for(of_window.lower) > 1 || of_window.upper - of_window.lower > 0.25) {
        estimate.reason = {"few_marks", "too few independent marks have come"};
    } else {
        estimate.state = PathState::ok;
    }
    return estimate;
}

} // namespace pricemark
