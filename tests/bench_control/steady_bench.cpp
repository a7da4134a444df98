// Flows that all use one congestion control. `make bench-control` runs these, for docs/congestion-control.md.
#include "tests/support/control_bench.h"

namespace pricemark::test {
namespace {

constexpr double payload_share = 1448.0 / 1514;

class Steady : public ControlBench {
protected:
    void expect_full_link_and_short_queue(unsigned count, Seconds round_trip, const Network& network = {})
    {
        const bool is_long = round_trip > 100ms;
        // Five at once would nearly fill two cores, and all five would then stall together.
        const unsigned at_once = count > (is_long ? 1 : 4) ? 3 : runs;
        for (const Contender& each : contenders()) {
            const Results results = measure(fmt::format("{} x {}, {}", count, each.name(), to_string(round_trip)),
                                            {.flows = std::vector<FlowPlan>(count, {each.control, {round_trip}}),
                                             .network = each.on(network),
                                             .warm_up = 4s + (is_long ? 30 : 40) * round_trip,
                                             .duration = is_long ? 12s : 6s},
                                            at_once);
            if (each.is_ours()) {
                EXPECT_GE(used(results).median, is_long ? 85 : 93);
                EXPECT_LE(p99(results).median, is_long ? 20 : 3);
            }
        }
    }

    /// One flow crosses both links, and one more each of them. Shares are of the links' whole capacity.
    void expect_shares(const char* scheme, const std::array<double, 3>& megabits, double tolerance)
    {
        const Results results =
            measure(fmt::format("two bottlenecks, {}", scheme),
                    {.flows = {{.last_link = 1}, {.source = {.host = 1}}, {.source = {.link = 1}, .last_link = 1}},
                     .network = {.links = {BitRate{50e6}, BitRate{30e6}}, .scheme = scheme},
                     .duration = 20s});
        for (std::size_t i = 0; i < megabits.size(); i++) {
            const Spread ratio = Spread::of(results, [&](const ExperimentResult& each) {
                return each.rates[i].bits_per_second / (megabits[i] * 1e6 * payload_share);
            });
            fmt::print("  flow {} has {} of its share\n", i + 1, ratio.text(3));
            EXPECT_NEAR(ratio.median, 1, tolerance);
        }
    }
};

class SteadyAt : public Steady, public testing::WithParamInterface<std::tuple<unsigned, unsigned>> {};

TEST_P(SteadyAt, FillsTheLinkAndNotTheQueue)
{
    expect_full_link_and_short_queue(std::get<1>(GetParam()), std::get<0>(GetParam()) * 1ms);
}

INSTANTIATE_TEST_SUITE_P(, SteadyAt, testing::Combine(testing::Values(0, 10, 100, 300, 600), testing::Values(1, 4, 16)),
                         [](const auto& each) {
                             return fmt::format("{}ms_{}flows", std::get<0>(each.param), std::get<1>(each.param));
                         });

TEST_F(Steady, InAnHtbClassWithNoDelay)
{
    expect_full_link_and_short_queue(4, 0s, {.links = {BitRate{35e6}}, .shaper = Shaper::htb});
}

TEST_F(Steady, JumboPacketsOnASlowLink)
{
    constexpr BitRate link{35e6};
    for (const unsigned mtu : {9000, 65535}) {
        for (const Contender& each : contenders()) {
            const Results results = measure(fmt::format("4 x {}, MTU {}", each.name(), mtu),
                                            {.flows = std::vector<FlowPlan>(4, {each.control, {0s}}),
                                             .network = each.on({.links = {link}, .shaper = Shaper::htb, .mtu = mtu}),
                                             .warm_up = mtu > 9000 ? 40s : 10s,
                                             .duration = 15s});
            if (each.is_ours()) {
                EXPECT_GE(used(results).median, 93);
                EXPECT_LE(p99(results).median, link.time_to_send(4.1 * mtu) / 1ms) << "over a packet for each flow";
            }
        }
    }
}

TEST_F(Steady, TheSameDefaultsFrom10MbitTo1Gbit)
{
    for (const auto& [count, link, round_trip] : {std::tuple{1U, 10e6, 0ms}, {4U, 10e6, 10ms}, {4U, 1e9, 10ms}}) {
        const Results results =
            measure(fmt::format("{} x pricemark on {}, {}", count, to_string(BitRate{link}), to_string(round_trip)),
                    {.flows = std::vector<FlowPlan>(count, {.source = {round_trip}}),
                     .network = {.links = {{link}}},
                     .duration = 6s},
                    link > 100e6 ? 1 : runs);
        EXPECT_GE(used(results).median, 90);
        EXPECT_LE(p99(results).median, 10);
    }
}

TEST_F(Steady, SharesDoNotDependOnTheRoundTrip)
{
    for (const Contender& each : contenders()) {
        const FlowPlan near = {each.control, {5ms}};
        const FlowPlan far = {each.control, {200ms}};
        const Results results = measure(each.name() + ", 5 and 200 ms",
                                        {.flows = {near, near, far, far}, .network = each.on({}), .warm_up = 10s});
        if (each.is_ours()) {
            EXPECT_GE(Spread::of(results, &ExperimentResult::jain_index).median, 0.95);
        }
    }
}

TEST_F(Steady, TwoRoutesBetweenTheSameHosts)
{
    for (const Contender& each : contenders()) {
        const Results results =
            measure(each.name() + ", 40 and 10 Mbit/s",
                    {.flows = {{each.control}, {.control = each.control, .dscp = second_route_dscp}},
                     .network = each.on({.links = {BitRate{40e6}}, .second_route = BitRate{10e6}})});
        for (std::size_t link = 0; link < 2 && each.is_ours(); link++) {
            EXPECT_GE(used(results, link).median, 90);
            EXPECT_LE(p99(results, link).median, 5);
        }
    }
}

TEST_F(Steady, MaxMinSharesUnderDmtm)
{
    expect_shares("dmtm", {15, 35, 15}, 0.1);
}

TEST_F(Steady, ProportionalSharesUnderRam)
{
    // The long flow's x maximises ln x + ln (50 - x) + ln (30 - x), so 3 x^2 - 160 x + 1500 = 0.
    const double x = (160 - std::sqrt(160 * 160 - 4 * 3 * 1500)) / 6;
    expect_shares("ram", {x, 50 - x, 30 - x}, 0.15);
}

} // namespace
} // namespace pricemark::test
