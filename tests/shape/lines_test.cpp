// `run --shape` on real lines. Each figure is the median of five runs, from the counters of the line's own queue.
#include "tests/support/control_bench.h"
#include "tests/support/quic_load.h"
#include "tests/support/shaped_lines.h"

namespace pricemark::test {
namespace {

using Records = std::array<LineRecord, 2>;

class RealLines : public ControlBench {
protected:
    struct Figures {
        double used;
        Seconds median;
        Seconds p95;
    };

    static std::vector<Records> play(const std::function<LinePlan(unsigned)>& plan_of, unsigned at_once = runs)
    {
        return repeat(at_once, [&](unsigned number) {
            const LinePlan plan = plan_of(number + 1);
            GatewayLine line(plan);
            const Service daemon = line.start_run(PRICEMARK_BINARY, {"--history", "off"});
            std::optional<QuicLoad> quic;
            std::this_thread::sleep_for(1s);
            return line.play({}, plan.control == "quic" ? std::cref(quic.emplace(line)) : GatewayLine::Load());
        });
    }

    static Figures figures(const std::string& title, const std::vector<Records>& all, Way way, Seconds from)
    {
        const auto of = [&](auto figure) {
            return Spread::of(all, [&](const Records& each) { return figure(each[way].between(from)); });
        };
        const Spread used = of([](const LineRecord::Summary& each) { return 100 * each.used; });
        const Spread median = of([](const LineRecord::Summary& each) { return each.median / 1ms; });
        const Spread p95 = of([](const LineRecord::Summary& each) { return each.p95 / 1ms; });
        fmt::print("{}, {}: {}% used; median {} ms; p95 {} ms\n", title, way == outward ? "up" : "down", used.text(),
                   median.text(0), p95.text(0));
        return {used.median / 100, median.median * 1ms, p95.median * 1ms};
    }
};

class Loads : public RealLines, public testing::WithParamInterface<Flows> {
protected:
    [[nodiscard]] static std::vector<Way> loaded()
    {
        std::vector<Way> ways;
        std::ranges::copy_if(directions, std::back_inserter(ways), [](Way way) { return GetParam()[way] > 0; });
        return ways;
    }
    [[nodiscard]] static double least_used() { return GetParam() == uploads ? 0.92 : 0.85; }
    [[nodiscard]] static Seconds allowed(Seconds for_uploads) { return for_uploads * (GetParam() == uploads ? 1 : 2); }

    static void expect_steady(BitRate rate, unsigned at_once = runs)
    {
        const auto all = play([&](unsigned) { return steady_line(rate, GetParam()); }, at_once);
        for (const Way way : loaded()) {
            const Figures seen = figures("steady at " + to_string(rate), all, way, 10s);
            EXPECT_GE(seen.used, least_used());
            EXPECT_LT(seen.p95 / 1ms, allowed(15ms) / 1ms);
        }
    }

    static void expect_steps(const std::string& title, const std::function<void(LinePlan&)>& change)
    {
        LinePlan plan = stepping_line(GetParam());
        change(plan);
        const auto all = play([&](unsigned) { return plan; });
        for (const Way way : loaded()) {
            const Figures seen = figures("steps with " + title, all, way, 0s);
            const Spread back = Spread::of(
                all, [&](const Records& each) { return slowest_return(plan, way, each[way], allowed(20ms)).count(); });
            fmt::print("  and back after a fall in {} s\n", back.text());
            EXPECT_GE(seen.used, least_used());
            EXPECT_LT(seen.p95 / 1ms, allowed(20ms) / 1ms);
            EXPECT_LT(back.median, 2);
        }
    }
};

TEST_P(Loads, ASlowSteadyLine)
{
    expect_steady({5e6});
}

TEST_P(Loads, AMiddlingSteadyLine)
{
    expect_steady({50e6}, 3);
}

TEST_P(Loads, AFastSteadyLine)
{
    expect_steady({500e6}, 1);
}

TEST_P(Loads, StepsWithCubic)
{
    expect_steps("cubic", [](LinePlan&) {});
}

TEST_P(Loads, StepsWithBbr)
{
    expect_steps("bbr", [](LinePlan& plan) { plan.control = "bbr"; });
}

TEST_P(Loads, StepsWithQuic)
{
    expect_steps("QUIC and pings", [](LinePlan& plan) { std::tie(plan.control, plan.pinged) = std::pair("quic", 2); });
}

TEST_P(Loads, StepsWithoutTimestamps)
{
    expect_steps("pings and no timestamps",
                 [](LinePlan& plan) { std::tie(plan.has_timestamps, plan.pinged) = std::pair(false, 2); });
}

TEST_P(Loads, ARadioLink)
{
    const auto shaped = play([](unsigned seed) { return radio_line(seed, GetParam()); });
    const auto plain = play([](unsigned seed) {
        LinePlan plan = radio_line(seed, GetParam());
        plan.is_shaped = false;
        return plan;
    });
    for (const Way way : loaded()) {
        const Figures seen = figures("radio", shaped, way, 5s);
        EXPECT_GE(seen.used, 0.8);
        EXPECT_LT(seen.median / 1ms, allowed(25ms) / 1ms);
        EXPECT_LT(seen.p95 / 1ms, allowed(figures("radio with no shaper", plain, way, 5s).p95 / 5) / 1ms);
    }
}

constexpr std::array load_names = {"up", "down", "both"};
INSTANTIATE_TEST_SUITE_P(, Loads, testing::Values(uploads, downloads, both_ways),
                         [](const auto& test) { return load_names.at(test.index); });

class Harms : public RealLines, public testing::WithParamInterface<LinePlan::Harm> {};

TEST_P(Harms, LeaveTheRateBackWithin5Seconds)
{
    const LinePlan plan = harmed_line(GetParam());
    const auto all = play([](unsigned) { return harmed_line(GetParam()); });
    const Spread back =
        Spread::of(all, [&](const Records& each) { return each[outward].time_to_rate(plan.harm_until, 0.9).count(); });
    const Spread low = Spread::of(all, [](const Records& each) { return each[outward].longest_under(0.5).count(); });
    fmt::print("back to 90% after {} s; under half of the line for {} s\n", back.text(), low.text());
    EXPECT_LT(back.median, 5);
    EXPECT_LT(low.most, 5);
}

INSTANTIATE_TEST_SUITE_P(, Harms, testing::ValuesIn(all_harms),
                         [](const auto& test) { return harm_names.at(test.index); });

TEST_F(RealLines, ALineWithNoLongQueueIsNeverSlowed)
{
    for (const Flows flows : {uploads, downloads}) {
        const Way way = flows == uploads ? outward : inward;
        LinePlan plan = steady_line({100e6}, flows);
        plan.buffer = 12ms;
        plan.length = 10s;
        const auto shaped = play([&](unsigned) { return plan; }, 3);
        plan.is_shaped = false;
        const auto plain = play([&](unsigned) { return plan; }, 3);
        EXPECT_GT(figures("short buffer", shaped, way, 2s).used, figures("with no shaper", plain, way, 2s).used - 0.02);
        EXPECT_EQ(Spread::of(shaped, [&](const Records& each) { return each[way].longest_under(100).count(); }).median,
                  0);
    }
}

} // namespace
} // namespace pricemark::test
