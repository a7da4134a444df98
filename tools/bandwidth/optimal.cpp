#include <cmath>
#include <memory>
#include <vector>

#include "tools/bandwidth/strategies.h"

namespace pricemark {
namespace {

struct Choice {
    double cost = INFINITY;
    std::int64_t step = 0; ///< the probe, less the low end; 0 until it is known
};

/// The cheapest probe, where `cost_of` gives what a probe leads to.
template <typename CostOf>
Choice cheapest(const Pinning& u, CostOf cost_of)
{
    Choice best;
    for (std::int64_t probe = u.low + 1; probe <= u.high; probe++)
        if (const double cost = cost_of(probe); cost < best.cost)
            best = {cost, probe - u.low};
    return best;
}

/// The least sum of costs over all thresholds of an interval.
class ExpectedCost {
public:
    ExpectedCost(const Pinning& start, Cost cost)
        : cost_(cost), base_(start.low), size_(start.high - start.low + 1), known_(size_ * size_)
    {}

    Choice solve(const Pinning& u)
    {
        Choice& choice = known_[(u.low - base_) * size_ + u.high - base_];
        if (u.low == u.high)
            return {0, 0};
        if (choice.step == 0)
            choice = cheapest(u, [&](std::int64_t probe) {
                return summed(u, probe) + solve(u.after(probe, false)).cost + solve(u.after(probe, true)).cost;
            });
        return choice;
    }

private:
    /// On each side of the probe the cost is linear in the threshold, so its mean is that of its ends.
    [[nodiscard]] double summed(const Pinning& u, std::int64_t probe) const
    {
        const auto side = [&](std::int64_t from, std::int64_t to) {
            return double(to - from + 1) * (cost_.of(probe, from) + cost_.of(probe, to)) / 2;
        };
        return side(u.low, probe - 1) + side(probe, u.high);
    }

    Cost cost_;
    std::int64_t base_;
    std::int64_t size_;
    std::vector<Choice> known_;
};

/// The costs so far come to a constant plus r * u, where r depends only on the numbers of failures and successes.
/// So this finds the least, over all strategies, of the most over all u of r * (u - low) plus the costs to come.
class WorstCost {
public:
    WorstCost(const Pinning& start, Cost cost)
        : cost_(cost), base_(start.low), size_(start.high - start.low + 1), known_(size_ * size_ * size_)
    {}

    Choice solve(const Pinning& u)
    {
        if (u.low == u.high)
            return {0, 0};
        // The gentle cost does not depend on where the interval is, nor the severe slope on which probes failed.
        const std::int64_t row =
            cost_.severe ? (u.failures + u.successes) * size_ + u.low - base_ : u.failures * size_ + u.successes;
        const double slope = u.successes + (cost_.severe ? 1 : -cost_.alpha) * u.failures;
        Choice& choice = known_[row * size_ + u.high - u.low];
        if (choice.step == 0)
            choice = cheapest(u, [&](std::int64_t probe) {
                return std::max(cost_.of(probe, u.low) + solve(u.after(probe, false)).cost,
                                slope * double(probe - u.low) + solve(u.after(probe, true)).cost);
            });
        return choice;
    }

private:
    Cost cost_;
    std::int64_t base_;
    std::int64_t size_;
    std::vector<Choice> known_;
};

template <typename Program>
Strategy policy_of(const Pinning& start, Cost cost)
{
    return
        [program = std::make_shared<Program>(start, cost)](const Pinning& u) { return u.low + program->solve(u).step; };
}

} // namespace

Strategy least_expected_cost(const Pinning& start, Cost cost)
{
    return policy_of<ExpectedCost>(start, cost);
}

Strategy least_worst_cost(const Pinning& start, Cost cost)
{
    return policy_of<WorstCost>(start, cost);
}

} // namespace pricemark
