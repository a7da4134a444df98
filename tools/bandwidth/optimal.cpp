#include <cmath>
#include <memory>
#include <vector>

#include "tools/bandwidth/strategies.h"

namespace pricemark {
namespace {

struct Choice {
    double cost = INFINITY;
    std::int64_t step = 0; ///< the trial, less the low end; 0 until it is known
};

/// The cheapest trial, where `cost_of` gives what a trial leads to.
template <typename CostOf>
Choice cheapest(const Pinning& u, CostOf cost_of)
{
    Choice best;
    for (std::int64_t trial = u.low + 1; trial <= u.high; trial++)
        if (const double cost = cost_of(trial); cost < best.cost)
            best = {cost, trial - u.low};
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
            choice = cheapest(u, [&](std::int64_t trial) {
                return summed(u, trial) + solve(u.after(trial, false)).cost + solve(u.after(trial, true)).cost;
            });
        return choice;
    }

private:
    /// On each side of the trial the cost is linear in the threshold, so its mean is that of its ends.
    [[nodiscard]] double summed(const Pinning& u, std::int64_t trial) const
    {
        const auto side = [&](std::int64_t from, std::int64_t to) {
            return double(to - from + 1) * (cost_.of(trial, from) + cost_.of(trial, to)) / 2;
        };
        return side(u.low, trial - 1) + side(trial, u.high);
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
        // The gentle cost does not depend on where the interval is, nor the severe slope on which trials failed.
        const std::int64_t row =
            cost_.severe ? (u.failures + u.successes) * size_ + u.low - base_ : u.failures * size_ + u.successes;
        const double slope = u.successes + (cost_.severe ? 1 : -cost_.alpha) * u.failures;
        Choice& choice = known_[row * size_ + u.high - u.low];
        if (choice.step == 0)
            choice = cheapest(u, [&](std::int64_t trial) {
                return std::max(cost_.of(trial, u.low) + solve(u.after(trial, false)).cost,
                                slope * double(trial - u.low) + solve(u.after(trial, true)).cost);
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
