// The results of Karp et al., from the strategies that `pricemark bandwidth` runs.
#include "lab/sim/searching.h"

#include "tests/support/basics.h"
#include "tools/bandwidth/growth.h"

namespace pricemark::test {
namespace {

const StrategyKind& named(std::string_view name)
{
    return *std::ranges::find(strategies, name, &StrategyKind::name);
}

TEST(Probing, GoodCostsRootAlpha)
{
    constexpr double n = 4096;
    for (const double alpha : {1.0, 4.0, 9.0}) {
        const SearchCosts costs = costs_of(named("good"), 4096, {false, alpha});
        EXPECT_NEAR(costs.worst / (std::sqrt(alpha) * n), 1, 0.01);
        EXPECT_NEAR(costs.total / (std::sqrt(alpha) * n * n / 2), 1, 0.01);
    }
}

TEST(Probing, TcpIsQuadratic)
{
    constexpr double n = 4096;
    const SearchCosts costs = costs_of(named("tcp"), 4096, {});
    // Halving from the top leaves u as much as n/2 above the first rate that passes.
    EXPECT_NEAR(costs.worst / (n * n / 8), 1, 0.05);
    EXPECT_NEAR(costs.total / (n * n * n / 42), 1, 0.05);
}

TEST(Probing, ShrinkCostsAtMost5n)
{
    for (const std::int64_t n : {2, 3, 16, 100, 257, 1000, 1024, 4096, 5000, 16384, 40000, 65536})
        EXPECT_LE(costs_of(named("shrink"), n, {}).worst, 5.0 * double(n)) << n;
}

TEST(Probing, UnshrinkCostsDependOnTheThresholdAlone)
{
    for (const std::int64_t threshold : {1, 7, 200, 3000})
        EXPECT_LE(search_cost(named("unshrink").make({}, 1), {1, 1LL << 40}, threshold, {}), 12.0 * double(threshold));
}

/// The costs at each threshold, for every search tree that there is.
std::vector<std::vector<double>> all_searches(int low, int high, bool severe, double alpha)
{
    if (low == high)
        return {{0}};
    std::vector<std::vector<double>> searches;
    for (int trial = low + 1; trial <= high; trial++)
        for (const auto& below : all_searches(low, trial - 1, severe, alpha))
            for (const auto& above : all_searches(trial, high, severe, alpha)) {
                auto& costs = searches.emplace_back();
                for (int u = low; u < trial; u++)
                    costs.push_back(below[u - low] + (severe ? u : alpha * (trial - u)));
                for (int u = trial; u <= high; u++)
                    costs.push_back(above[u - trial] + u - trial);
            }
    return searches;
}

TEST(Probing, TheDynamicProgramsEqualBruteForceAndBeatEveryStrategy)
{
    for (const Cost cost : {Cost{true, 1}, {false, 1}, {false, 4}, {false, 0.375}}) {
        const std::string kind = cost.severe ? "severe" : "gentle";
        const auto optimum = [&](int n) {
            return SearchCosts{costs_of(named("worst-" + kind), n, cost).worst,
                               costs_of(named("expected-" + kind), n, cost).total};
        };
        for (int n = 1; n <= 10; n++) {
            SearchCosts best{INFINITY, INFINITY};
            for (const auto& costs : all_searches(1, n, cost.severe, cost.alpha))
                best = {std::min(best.worst, std::ranges::max(costs)),
                        std::min(best.total, std::accumulate(costs.begin(), costs.end(), 0.0))};
            EXPECT_EQ(optimum(n).worst, best.worst) << kind << " " << n;
            EXPECT_EQ(optimum(n).total, best.total) << kind << " " << n;
        }
        for (const int n : {17, 64, 100}) {
            const SearchCosts best = optimum(n);
            for (const StrategyKind& other : strategies) {
                const SearchCosts costs = costs_of(other, n, cost);
                EXPECT_LE(best.worst, costs.worst) << other.name << " " << n;
                EXPECT_LE(best.total, costs.total) << other.name << " " << n;
            }
        }
    }
}

TEST(Probing, EveryTrialNarrowsTheSearchFromAnyStart)
{
    for (const StrategyKind& kind : strategies)
        for (const Pinning start : {Pinning{1, 32}, {52, 64}, {60, 69}, {32, 63}})
            for (std::int64_t threshold = start.low; threshold <= start.high; threshold++) {
                const Strategy strategy = kind.make(start, 4);
                for (Pinning u = start; u.low < u.high; u = u.after(strategy(u), strategy(u) <= threshold))
                    ASSERT_TRUE(strategy(u) > u.low && strategy(u) <= u.high)
                        << kind.name << " " << u.low << ".." << u.high;
            }
}

void expect_ratio(const TrackerKind& tracker, const Movement& movement, double bound, double tolerance)
{
    const double ratio = competitive_ratio(tracker, movement, Adversary::worst, 4'000'000, 1);
    fmt::print("{}: {:.4f} against {:.4f}\n", tracker.name, ratio, bound);
    EXPECT_NEAR(ratio / bound, 1, tolerance);
    for (const Adversary gentler : {Adversary::walk, Adversary::fixed})
        EXPECT_LE(competitive_ratio(tracker, movement, gentler, 1'000'000, 1), bound * (1 + tolerance));
}

TEST(Probing, TheTrackersMeetTheirCompetitiveRatios)
{
    for (const double mu : {1.1, 2.0, 10.0})
        expect_ratio(trackers[0], {.factor = mu}, std::pow(std::sqrt(mu) + std::sqrt(mu - 1), 2), 0.001);
    // The bound is met in the limit of a long climb.
    for (const double alpha : {1.0, 5.0})
        expect_ratio(trackers[1], {.floor = 2, .ceiling = 2000, .rise = alpha}, 4 + alpha / 2, 0.01);
    // The standard error of this ratio is under 0.15%.
    for (const double b : {4.0, 100.0})
        expect_ratio(trackers[2], {.floor = 2, .ceiling = b}, 1 + std::log(b / 2), 0.006);
}

TEST(Probing, SimPrintsCostsAndRefusesSizesItCannotHandle)
{
    // Asking 3 and then 2 or 4, the thresholds 1 to 4 cost 1 + 1, 2 + 0, 0 + 3 and 1 + 0.
    EXPECT_THAT(run(pricemark("sim --strategy bin tcp --size 4 --capacity 1 --csv")).output,
                HasSubstr("\nbin,3.0,2.0,8.0,2.0\n"));
    EXPECT_THAT(run(pricemark("sim --tracker additive --periods 1000")).output,
                testing::ContainsRegex("additive +[0-9.]+ +5"));
    EXPECT_THAT(run(pricemark("sim --strategy worst-severe --size 1000")).errors, HasSubstr("at most 128"));
}

TEST(Growth, ShowsInATrainThatIsTooFastWhereverItsSenderStalls)
{
    for (const double growth : {0.0, 0.03, 0.12})
        for (Seconds stall = 0ms; stall < 270ms; stall += 10ms) {
            std::vector<TimedProbe> probes;
            for (Seconds due = 0ms; due < 300ms; due += 20ms) {
                const Seconds late = due >= stall && due < stall + 30ms ? stall + 30ms - due : 0ms;
                probes.push_back({0, due + late, 190ms + growth * due - late, late});
            }
            EXPECT_EQ(has_growing_delay(as_if_on_time(probes), 0.01), growth > 0) << growth << " " << stall / 1ms;
        }
}

} // namespace
} // namespace pricemark::test
