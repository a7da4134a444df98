// The shaper's law in virtual time: on many lines, and beside the trackers of Karp et al.
#include "lab/sim/price_process.h"
#include "tests/support/control_bench.h"
#include "tests/support/models/model_shaper.h"
#include "tests/support/shaped_lines.h"
#include "tools/bandwidth/trackers.h"

namespace pricemark::test {
namespace {

TEST(ModelLines, InAThousandTheRateIsNeverUnderHalfOfTheLinesFor5Seconds)
{
    std::array<double, 2> used{};
    unsigned loaded = 0;
    for (std::uint64_t seed = 0; seed < 1000; seed++) {
        LinePlan plan = random_line(seed);
        const auto shaped = run_in_model(plan, seed);
        plan.is_shaped = false;
        const auto plain = run_in_model(plan, seed);
        for (const Way way : directions)
            if (plan.flows[way] > 0) {
                EXPECT_LT(shaped[way].longest_under(0.5).count(), 5) << "seed " << seed;
                used = {used[0] + shaped[way].between(5s).used, used[1] + plain[way].between(5s).used};
                loaded++;
            }
    }
    fmt::print("{:.1f}% of the line is used, and {:.1f}% with no shaper\n", 100 * used[0] / loaded,
               100 * used[1] / loaded);
}

/// Every 100 ms it learns whether its rate has left a queue. Unlike ours, it is told the range of the line's rates.
Governor::Law law_of(const TrackerKind& tracker, const Movement& movement, Random& random)
{
    return [&](Shaping state, const Evidence& evidence, const ShapingLimits&) {
        state.clock += evidence.passed;
        if (evidence.is_inward || !evidence.wait || state.clock < 99ms)
            return state;
        const double rate = std::min(state.rate.bits_per_second, movement.ceiling);
        const double next = tracker.next(movement, rate, evidence.wait <= calm_wait, random.uniform());
        return Shaping{Shaping::Phase::rising, {std::clamp(next, movement.floor, movement.ceiling)}};
    };
}

TEST(ModelLines, NoTrackerOfThePaperUsesMoreWithLessQueue)
{
    for (const auto& [title, movement] :
         {std::pair("steps", Movement{8e6, 20e6, 1.1, 1e6}), {"radio", {0.2e6, 12e6, 1.25, 1e6}}}) {
        const auto figures = [&, &name = title, &bounds = movement](std::string_view law, const TrackerKind* tracker) {
            std::vector<LineRecord::Summary> all;
            for (unsigned seed = 1; seed <= 5; seed++) {
                Random random(seed);
                const LinePlan plan = name[0] == 's' ? stepping_line() : radio_line(seed);
                all.push_back(
                    run_in_model(plan, seed,
                                 tracker != nullptr ? law_of(*tracker, bounds, random) : next_shaping)[outward]
                        .between(5s));
            }
            const double used = Spread::of(all, [](const auto& each) { return 100 * each.used; }).median;
            const double p95 = Spread::of(all, [](const auto& each) { return each.p95 / 1ms; }).median;
            fmt::print("{}, {}: {:.1f}% used; median {:.0f} ms; p95 {:.0f} ms\n", name, law, used,
                       Spread::of(all, [](const auto& each) { return each.median / 1ms; }).median, p95);
            return std::pair(used, p95);
        };
        const auto [used, p95] = figures("ours", nullptr);
        for (const TrackerKind& tracker : trackers) {
            const auto theirs = figures(tracker.name, &tracker);
            EXPECT_FALSE(theirs.first >= used && theirs.second <= p95) << tracker.name;
        }
    }
}

} // namespace
} // namespace pricemark::test
