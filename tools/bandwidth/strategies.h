#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string_view>

/// Searches for a fixed threshold u by asking "is x > u?": Karp et al., Optimization Problems in Congestion Control, 3.
namespace pricemark {

/// The integers that u may still be, and how the search came to them.
struct Pinning {
    std::int64_t low = 1;
    std::int64_t high = 1;
    int failures = 0;
    int successes = 0;

    [[nodiscard]] Pinning after(std::int64_t trial, bool passed) const
    {
        return passed ? Pinning{trial, high, failures, successes + 1}
                      : Pinning{low, trial - 1, failures + 1, successes};
    }
};

/// Sending too little costs what is left unused. Sending too much costs all of u (severe), or alpha for each packet
/// lost.
struct Cost {
    bool severe = true;
    double alpha = 1;

    [[nodiscard]] double of(std::int64_t trial, std::int64_t threshold) const;
};

/// The next trial: above `low`, and at most `high`.
using Strategy = std::function<std::int64_t(const Pinning&)>;

struct StrategyKind {
    std::string_view name;
    std::int64_t max_size;
    /// For a search that starts with this pinning.
    Strategy (*make)(const Pinning& start, double alpha);
};

extern const std::array<StrategyKind, 9> strategies;

/// The dynamic programs of 3.2, in optimal.cpp.
Strategy least_expected_cost(const Pinning& start, Cost cost);
Strategy least_worst_cost(const Pinning& start, Cost cost);

/// What finding this threshold costs.
double search_cost(const Strategy& strategy, Pinning pinning, std::int64_t threshold, Cost cost);

} // namespace pricemark
