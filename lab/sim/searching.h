#pragma once

#include <optional>
#include <vector>

#include "common/config/options.h"
#include "common/text/json.h"
#include "tools/bandwidth/strategies.h"
#include "tools/bandwidth/trackers.h"

namespace pricemark {

struct SearchCosts {
    double worst = 0;
    double total = 0;
};

/// Over model links of every capacity from 1 to `size`. The worst is what the paper's adversary would choose.
SearchCosts costs_of(const StrategyKind& kind, std::int64_t size, Cost cost);

enum class Adversary { worst, walk, fixed };

/// All that could have been sent, over all that the tracker delivered.
double competitive_ratio(const TrackerKind& tracker, const Movement& movement, Adversary adversary,
                         std::uint64_t periods, std::uint64_t seed);

/// The options of a simulation of bandwidth's strategies.
struct ProbingSimSettings {
    std::vector<StrategyKind> strategies;
    std::vector<TrackerKind> trackers;
    std::int64_t size = 128;
    std::optional<std::int64_t> capacity;
    Cost cost{true, 4};
    Movement movement;
    Adversary adversary = Adversary::worst;
    std::uint64_t periods = 1'000'000;

    void declare(Options& options);
    void finish() const;
    [[nodiscard]] bool is_wanted() const { return !strategies.empty() || !trackers.empty(); }
    /// One record for each strategy or tracker.
    [[nodiscard]] Json run(std::uint64_t seed) const;
};

} // namespace pricemark
