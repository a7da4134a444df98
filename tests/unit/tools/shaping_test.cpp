// The shaper's law and its witnesses, in virtual time. `make test-shape` has the same lines for real.
#include "tests/support/basics.h"
#include "tests/support/models/model_shaper.h"
#include "tests/support/shaped_lines.h"
#include "tools/shape/settings.h"

namespace pricemark::test {
namespace {

TEST(ShapedLines, UploadsAndDownloadsFillASteadyOrSteppingLineAndLeaveItsQueueShort)
{
    for (const Way way : directions) {
        const Flows flows = way == outward ? uploads : downloads;
        const auto [used, factor] = way == outward ? std::pair(0.92, 1) : std::pair(0.85, 2);
        for (const BitRate rate : {BitRate{5e6}, {50e6}}) {
            const LineRecord::Summary steady = run_in_model(steady_line(rate, flows), 1)[way].between(10s);
            EXPECT_GT(steady.used, used) << way;
            EXPECT_LT(steady.p95 / 1ms, 15 * factor) << way;
        }
        for (const char* control : {"cubic", "quic"}) {
            LinePlan plan = stepping_line(flows);
            std::tie(plan.control, plan.pinged) = std::pair(control, control[0] == 'q' ? 2 : 0);
            const LineRecord record = run_in_model(plan, 1)[way];
            EXPECT_GT(record.between(0s).used, used) << control << way;
            EXPECT_LT(record.between(0s).p95 / 1ms, 20 * factor) << control << way;
            EXPECT_LT(slowest_return(plan, way, record, 20ms * factor).count(), 2) << control << way;
        }
    }
}

TEST(ShapedLines, BothDirectionsAtOnceFindTheirOwnRates)
{
    for (const LineRecord& record : run_in_model(stepping_line(both_ways), 1)) {
        EXPECT_GT(record.between(0s).used, 0.85);
        EXPECT_LT(record.between(0s).p95 / 1ms, 40);
    }
}

TEST(ShapedLines, ARadioLinkIsWellUsedWithAFifthOfItsQueue)
{
    LinePlan plan = radio_line(1);
    const LineRecord::Summary shaped = run_in_model(plan, 1)[outward].between(5s);
    plan.is_shaped = false;
    EXPECT_GT(shaped.used, 0.8);
    EXPECT_LT(shaped.median / 1ms, 25);
    EXPECT_LT(shaped.p95 / run_in_model(plan, 1)[outward].between(5s).p95, 0.2);
}

TEST(ShapedLines, NoHarmLeavesTheRateDown)
{
    for (const Way way : directions)
        for (std::size_t i = 0; i < all_harms.size(); i++) {
            const LinePlan plan = harmed_line(all_harms.at(i), way == outward ? uploads : downloads);
            const LineRecord record = run_in_model(plan, 1)[way];
            EXPECT_LT(record.time_to_rate(plan.harm_until, 0.9).count(), 5) << harm_names.at(i) << way;
            EXPECT_LT(record.longest_under(0.5).count(), 5) << harm_names.at(i) << way;
        }
}

TEST(ShapedLines, ALongerRouteOrALyingHostLeavesTheCureInPlace)
{
    for (const auto harm : {LinePlan::Harm::longer_route, LinePlan::Harm::lying_ping, LinePlan::Harm::dead_ping}) {
        const LinePlan plan = harmed_line(harm);
        const LineRecord::Summary during = run_in_model(plan, 1)[outward].between(plan.harm_from + 3s, plan.harm_until);
        EXPECT_GT(during.used, 0.92) << int(harm);
        EXPECT_LT(during.p95 / 1ms, 20) << int(harm);
    }
}

TEST(ShapedLines, WithNoLongQueueOrNoWitnessThereIsNoLimit)
{
    LinePlan short_buffer = steady_line({50e6});
    short_buffer.buffer = 15ms;
    LinePlan unseen = steady_line({5e6});
    unseen.control = "quic";
    LinePlan one_host = unseen; // whose queue may be its own
    one_host.pinged = 1;
    for (const LinePlan& plan : {short_buffer, unseen, one_host})
        EXPECT_EQ(run_in_model(plan, 1)[outward].longest_under(1000).count(), 0);
}

TEST(ShapingLaw, WithNoWitnessItHoldsAndThenLetsGoToTheRateThatWasThere)
{
    const ShapingLimits limits = {.rest = {30e6}};
    Shaping state = first_shaping(BitRate{5e6}, limits);
    const auto after = [&](Seconds length, bool is_loaded) {
        for (int i = 0; i < length / Governor::period; i++)
            state = next_shaping(state, {Governor::period, {5e6}, is_loaded, is_loaded}, limits);
        return state.rate.bits_per_second;
    };
    EXPECT_EQ(after(1min, false), 5e6);
    EXPECT_EQ(after(1.5s, true), 5e6);
    EXPECT_EQ(after(1s, true), 30e6);
    EXPECT_TRUE(state.has_let_go());
}

TEST(ShapingLaw, KeepsWithinItsBounds)
{
    const ShapingLimits limits = {{10e6}, {14e6}};
    const auto bounded = [&](Shaping state, const Evidence& evidence, const ShapingLimits&) {
        return next_shaping(state, evidence, limits);
    };
    const LineRecord record = run_in_model(stepping_line(), 1, bounded)[outward];
    std::set<BitRate> rates;
    for (const LineRecord::Reading& each : record.readings())
        rates.insert(each.shaper);
    rates.erase(unlimited); // before the load
    EXPECT_EQ(*rates.begin(), limits.least);
    EXPECT_EQ(*rates.rbegin(), limits.most);
}

/// Each host answers every 20 ms after a calm second, with its queue. Returns the highest wait of the second after.
Seconds witnessed(const std::vector<Seconds>& queues, bool is_first_main)
{
    LineWitnesses witnesses;
    Seconds highest{};
    for (Seconds time = 1s; time < 4s; time += 20ms)
        for (std::uint32_t host = 0; host < queues.size(); host++) {
            const Seconds trip = 30ms + queues[host] * std::clamp((time - 2s) / 200ms, 0.0, 1.0);
            const auto reading =
                witnesses.see({pm_ipv4(host + 1), time + host * 1ms, {trip, trip}}, is_first_main && host == 0);
            highest = std::max(highest, reading && time > 3s ? reading->wait : 0s);
        }
    return highest;
}

TEST(ShapersWitnesses, AQueueIsTheLinesIfTwoShowItOrTheHostWithAllTheTrafficAndNoneShowsItCalm)
{
    EXPECT_NEAR(witnessed({80ms, 80ms}, false) / 1ms, 80, 1);
    EXPECT_NEAR(witnessed({80ms}, true) / 1ms, 80, 1);
    EXPECT_NEAR(witnessed({80ms, 40ms}, false) / 1ms, 40, 1);
    EXPECT_NEAR(witnessed({80ms}, false) / 1ms, 0, 1);
    EXPECT_NEAR(witnessed({80ms, 0ms}, true) / 1ms, 0, 1);
    EXPECT_NEAR(witnessed({80ms, 80ms, 0ms}, false) / 1ms, 0, 1);
}

TEST(ShapingSettings, TakeBoundsOrOffAndNameWhatIsWrong)
{
    const auto settings = settings_from<ShapeSettings>("--shape wan --shape-up 2mbit..20mbit --shape-down off");
    EXPECT_EQ(settings.limits[outward], (ShapingLimits{{2e6}, {20e6}}));
    EXPECT_FALSE(settings.limits[inward]);
    EXPECT_EQ(settings_from<ShapeSettings>("--shape wan --shape-up ..100kbit").limits[outward],
              (ShapingLimits{{1e5}, {1e5}}));
    for (const auto& [flags, words] : {std::pair("--shape-up off", "need --shape"),
                                       {"--shape wan --shape-up 5mbit", "nor a range"},
                                       {"--shape wan --shape-down 9mbit..2mbit", "must come first"},
                                       {"--shape wan --shape-up off --shape-down off", "both off"}})
        EXPECT_THAT(error_of([its = flags] { settings_from<ShapeSettings>(its); }), HasSubstr(words));
}

} // namespace
} // namespace pricemark::test
