#pragma once

#include <array>
#include <string_view>

/// Online algorithms for a threshold that moves: Karp et al., section 4.
namespace pricemark {

/// How the threshold may move. Each tracker relies on one of the three limits.
struct Movement {
    double floor = 1;     ///< a, and beta
    double ceiling = 100; ///< b
    double factor = 1.1;  ///< mu: the most that it is multiplied by in one period
    double rise = 1;      ///< alpha: the most that is added to it in one period
};

struct TrackerKind {
    std::string_view name;
    /// The next rate, from the last, whether that passed, and a uniform random number below 1.
    double (*next)(const Movement&, double rate, bool passed, double random);
    /// The highest threshold that may follow this one.
    double (*limit)(const Movement&, double threshold);
    /// The paper's bound on all that could have been sent, over all that was delivered.
    double (*competitive_ratio)(const Movement&);
};

extern const std::array<TrackerKind, 3> trackers;

} // namespace pricemark
