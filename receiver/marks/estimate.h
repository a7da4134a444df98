#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "common/text/trouble.h"
#include "receiver/estimation_settings.h"
#include "receiver/marks/counts.h"

namespace pricemark {

enum class PathState { too_few_samples, ok, saturated, inconsistent, unpriced };

inline constexpr std::array<const char*, 5> state_names = {"too_few_samples", "ok", "saturated", "inconsistent",
                                                           "unpriced"};

struct Bounded {
    double price = 0;
    double lower = 0;
    double upper = 0;

    void widen_to(const Bounded& other)
    {
        lower = std::min(lower, other.lower);
        upper = std::max(upper, other.upper);
    }
};

/// What a path's marks say. The state decides how much of it may be shown.
struct Estimate : Bounded {
    PathState state = PathState::too_few_samples;
    FixedTrouble reason;  ///< unless the state is ok
    bool is_mean = false; ///< under DMTM: the price is the recent mean, since the present one cannot be followed
    std::optional<double> peak;
    std::vector<Bounded> hops; ///< from base-two marking only; the first is the sender's own link
    bool is_steady = false;    ///< as for pm_may_be_shown

    [[nodiscard]] bool has_price() const { return state == PathState::ok || state == PathState::saturated; }
    [[nodiscard]] bool has_bounds() const { return state != PathState::inconsistent && state != PathState::unpriced; }
    /// The same with no price, and bounds that say nothing.
    [[nodiscard]] Estimate withheld(PathState to, FixedTrouble why, double highest = 1) const;
};

/// Reads the state that the estimators in bpf/ keep. It must have had a sample. `truth` is what the path's counts say.
Estimate estimate_marks(const pm_marks& marks, Truth truth, const EstimationSettings& settings, Clock clock);

/// Whether the last sample is so old that the estimator would start afresh.
bool is_too_old(Seconds age, const EstimationSettings& settings);
/// What is left of an estimate then.
Estimate too_old(const Estimate& estimate, const SharedSettings& shared);

/// The delay in seconds, or the ratio, that an estimate's price stands for.
double quantity_of(const Estimate& estimate, const SharedSettings& shared);

// One for each estimator, in the file of its name. `links` is the position of the last link that marks.
Estimate estimate_from_gauge(const pm_gauge& gauge, Truth truth, Seconds window, Clock clock);
Estimate estimate_from_mean(const pm_marks& path, const EstimationSettings& settings, unsigned links);
Estimate estimate_from_bits(const pm_marks& marks, const EstimationSettings& settings, unsigned links);

/// What a gauge's tracker says, whether or not the price stays long enough to be shown.
Estimate present_price(const pm_gauge& gauge, Truth truth = Truth::unknown);
/// The highest price that the marks of the last one or two windows prove to have been.
double highest_mark(const pm_gauge& gauge);
/// How far an answer has lately moved the tracker by contradicting it, on average.
double mean_jump(const pm_gauge& gauge);
/// Under RAM and REM: the sum of prices at which this share of packets is marked. It cannot exceed one for each link.
double sum_for_share(double share, const SharedSettings& shared, double links);

/// Marks cannot tell a price above this from the full scale.
inline constexpr double nearly_full = 0.97;

inline constexpr FixedTrouble lists_reason = {
    "gro_lists", "only the first packet of each burst is marked, as by a router with rx-gro-list on",
    "`pricemark doctor` on the routers finds it"};
inline constexpr FixedTrouble saturated_reason = {
    "saturated", "every packet is marked: the price is at full scale, or the sender uses the marked codepoint itself"};

} // namespace pricemark
