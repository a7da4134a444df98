#include "lab/sim/searching.h"

#include "common/text/error.h"
#include "lab/sim/price_process.h"

namespace pricemark {
namespace {

/// Lets the tracker climb while the threshold runs ahead as fast as it may, then keeps the threshold just under
/// each trial until the tracker is back at the floor. That meets the bounds of theorems 7 and 8.
class Spoiler {
public:
    double next(const TrackerKind& tracker, const Movement& movement, double threshold, double rate)
    {
        constexpr double just_under = 1 - 1e-9;
        if (rate >= movement.ceiling || rate * just_under <= movement.floor)
            spoiling_ = rate >= movement.ceiling;
        return std::min(spoiling_ ? rate * just_under : INFINITY, tracker.limit(movement, threshold));
    }

private:
    bool spoiling_ = false;
};

template <typename Table>
void declare_kinds(Options& options, const char* name, const std::string& help, const Table& table,
                   std::vector<typename Table::value_type>& chosen)
{
    Option& option =
        options.choice(name, help, names_of(table), [&](std::size_t index) { chosen.push_back(table[index]); });
    option.kind = Option::Kind::list;
}

} // namespace

SearchCosts costs_of(const StrategyKind& kind, std::int64_t size, Cost cost)
{
    const Strategy strategy = kind.make({1, size}, cost.alpha);
    SearchCosts costs;
    for (std::int64_t threshold = 1; threshold <= size; threshold++) {
        const double each = search_cost(strategy, {1, size}, threshold, cost);
        costs.worst = std::max(costs.worst, each);
        costs.total += each;
    }
    return costs;
}

double competitive_ratio(const TrackerKind& tracker, const Movement& movement, Adversary adversary,
                         std::uint64_t periods, std::uint64_t seed)
{
    Random random(seed);
    Spoiler spoiler;
    const bool oblivious = tracker.name == "randomised"; // its adversary may not see its choices
    double threshold = adversary == Adversary::fixed ? std::sqrt(movement.floor * movement.ceiling) : movement.floor;
    double rate = movement.floor;
    double possible = 0;
    double delivered = 0;
    for (std::uint64_t period = 0; period < periods; period++) {
        if (adversary == Adversary::walk) {
            const double reach = tracker.limit(movement, threshold) - threshold;
            threshold = std::clamp(threshold + (2 * random.uniform() - 1) * reach, movement.floor, movement.ceiling);
        } else if (adversary == Adversary::worst) {
            // Theorem 6's density a / y^2, with the rest at b.
            threshold = oblivious ? std::min(movement.floor / (1 - random.uniform()), movement.ceiling)
                                  : spoiler.next(tracker, movement, threshold, rate);
        }
        possible += threshold;
        delivered += rate <= threshold ? rate : 0;
        rate = tracker.next(movement, rate, rate <= threshold, random.uniform());
    }
    return possible / delivered;
}

void ProbingSimSettings::declare(Options& options)
{
    options.section("");
    declare_kinds(options, "strategy", "In place of marking, cost these searches for a fixed capacity",
                  pricemark::strategies, strategies);
    options.integer("size", "The highest capacity, n (default 128)", size, 1, 1 << 20);
    options.integer("capacity", "Also give the cost on a link of this capacity", capacity, 1, 1 << 20);
    options.choice("cost", "What sending too much costs (default severe)", {"severe", "gentle"},
                   [this](std::size_t index) { cost.severe = index == 0; });
    options.number("alpha", "The gentle cost of a lost packet (default 4)", cost.alpha, 0.01, 100);
    declare_kinds(options, "tracker", "In place of marking, run these against a capacity that moves",
                  pricemark::trackers, trackers);
    options.enumeration("adversary", "How it moves (default worst)", {"worst", "walk", "fixed"}, adversary);
    options.number("floor", "The lowest capacity, a or beta (default 1)", movement.floor, 1e-3, 1e9);
    options.number("ceiling", "The highest, b; or the rate at which the worst adversary turns (default 100)",
                   movement.ceiling, 1e-3, 1e9);
    options.number("factor", "The most that it is multiplied by in a period, mu (default 1.1)", movement.factor, 1.001,
                   1000);
    options.number("rise", "The most that is added to it in a period, alpha (default 1)", movement.rise, 1e-3, 1e9);
    options.integer("periods", "How many to run (default 1000000)", periods, 1, 100'000'000);
}

void ProbingSimSettings::finish() const
{
    if (!strategies.empty() && !trackers.empty())
        throw UsageError("choose one of --strategy and --tracker");
    for (const StrategyKind& kind : strategies)
        if (size > kind.max_size)
            throw UsageError("--strategy {} handles a --size of at most {}", kind.name, kind.max_size);
    if (capacity > size || movement.floor >= movement.ceiling)
        throw UsageError("--capacity must be within --size, and --floor below --ceiling");
}

Json ProbingSimSettings::run(std::uint64_t seed) const
{
    Json records = Json::array();
    for (const StrategyKind& kind : strategies) {
        const SearchCosts costs = costs_of(kind, size, cost);
        records.push_back({{"strategy", kind.name},
                           {"worst_cost", costs.worst},
                           {"mean_cost", costs.total / double(size)},
                           {"total_cost", costs.total}});
        if (capacity)
            records.back()["cost_at_capacity"] =
                search_cost(kind.make({1, size}, cost.alpha), {1, size}, *capacity, cost);
    }
    for (const TrackerKind& tracker : trackers)
        records.push_back({{"tracker", tracker.name},
                           {"ratio", competitive_ratio(tracker, movement, adversary, periods, seed)},
                           {"bound", tracker.competitive_ratio(movement)}});
    return records;
}

} // namespace pricemark
