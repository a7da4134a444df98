// The sender's window and pace, against the equations of RFC 9438 and docs/control-design.md.
#include "bpf/control/step.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

class Cubic : public testing::Test {
protected:
    void lose_at(unsigned size) { window.size = window.threshold = pm_cubic_back_off(&cubic, size); }

    /// An ACK for every second segment, evenly spread.
    void run(Seconds time, Seconds round_trip, bool is_in_use = true)
    {
        for (const Seconds end = clock + time; clock < end; clock += round_trip * 2 / window.size) {
            const auto now = std::uint32_t(std::uint64_t(clock / 1us));
            const auto rtt = std::uint32_t(round_trip / 1us);
            least = std::min(least, rtt);
            pm_cubic_watch_start(&cubic, &window, rtt, least, false, now);
            pm_cubic_grow(&cubic, &window, 2, is_in_use, least, now);
        }
    }

    pm_cubic cubic{};
    pm_cwnd window{10, PM_NO_SSTHRESH};
    std::uint32_t least = UINT32_MAX;
    Seconds clock = 4290s; // its microseconds wrap soon
};

TEST_F(Cubic, FollowsTheCurveAfterALoss)
{
    lose_at(2000);
    EXPECT_EQ(window.size, 1400);
    const double to_peak = std::cbrt(600 / 0.4);
    for (int second = 1; second <= 25; second++) {
        run(1s, 100ms);
        const double curve = 2000 + 0.4 * std::pow(second - to_peak, 3);
        EXPECT_NEAR(window.size, curve, 0.01 * curve) << second;
    }
}

TEST_F(Cubic, KeepsUpWithRenoOnAShortPath)
{
    lose_at(100);
    constexpr double gain = 3 * 0.3 / 1.7;
    run(250ms, 5ms);
    EXPECT_NEAR(window.size, 70 + 50 * gain, 2);
    run(750ms, 5ms);
    EXPECT_NEAR(window.size, 100 + (200 - 30 / gain), 3) << "a segment in each round trip, once it is back at 100";
}

TEST_F(Cubic, LeavesRoomAfterALossBelowItsPeak)
{
    lose_at(2000);
    lose_at(1600);
    run(Seconds(std::cbrt((0.85 - 0.7) * 1600 / 0.4)), 100ms);
    EXPECT_NEAR(window.size, 0.85 * 1600, 5);
}

// Linux rounds its curve up to whole segments, and so would be at its peak by then.
TEST_F(Cubic, ALossOneSegmentShortOfItsPeakIsNotBelowIt)
{
    lose_at(150);
    lose_at(149);
    EXPECT_EQ(cubic.peak, 149);
    lose_at(147);
    EXPECT_EQ(cubic.peak, 124);
}

TEST_F(Cubic, GainsNothingFromTimeInWhichItsWindowIsNotUsed)
{
    lose_at(2000);
    run(60s, 100ms, false);
    EXPECT_EQ(window.size, 1400);
    run(1s, 100ms);
    const unsigned before = window.size;
    clock += 60s;
    run(100ms, 100ms);
    EXPECT_LT(window.size, before + 50);
}

TEST_F(Cubic, SlowStartEndsWhenTheRoundTripRisesAndNotForOneLateAck)
{
    run(60ms, 20ms);
    pm_cubic_watch_start(&cubic, &window, 90'000, least, false, std::uint32_t(std::uint64_t(clock / 1us)));
    run(20ms, 23ms);
    EXPECT_EQ(window.threshold, PM_NO_SSTHRESH);
    run(30ms, 25ms);
    EXPECT_LE(window.threshold, window.size);
}

TEST_F(Cubic, AQueueDoesNotCutShortTheReturnToAKnownThreshold)
{
    run(20ms, 20ms);
    lose_at(1000);
    window.size = 20; // as after a pause, or deep in recovery
    run(1s, 60ms);
    EXPECT_EQ(window.threshold, 700);
    EXPECT_GE(window.size, 700);
}

TEST(CubeRoot, RoundsDown)
{
    for (const std::uint64_t root : {1ULL, 2ULL, 1000ULL, (1ULL << 20) - 1}) {
        EXPECT_EQ(pm_cube_root(root * root * root), root);
        EXPECT_EQ(pm_cube_root(root * root * root - 1), root - 1);
    }
}

class Pace : public testing::Test {
protected:
    /// The rate, in octaves of bytes a second, after the price has stood so long.
    double after(Seconds time, double price)
    {
        pace.price = std::uint32_t(price * 65536);
        for (int step = 0; step <= time / 2ms; step++) {
            path.now += 2000;
            pm_update_pace(&pace, &path);
        }
        return std::log2(pm_allowed_rate(&pace, path.least_rtt));
    }

    pm_pace pace{0, PM_PRICE_HIGHEST, PM_WEIGHT_ONE, 0, 0, 0, 0};
    pm_path_state path{0, 0, 0, 0, 0, false, true};
};

TEST_F(Pace, ALongPathAnswersLessAtOnceAndTheSameInTheEnd)
{
    for (const double round_trip : {0.001, 0.12, 0.6}) {
        path.least_rtt = path.rtt = std::uint32_t(round_trip * 1e6);
        after(0s, 0);
        EXPECT_NEAR(after(0s, 0.5), 23, 0.001) << "the first price acts whole";
        const double at_once = 0.12 / (0.12 + round_trip);
        const auto due = [&](Seconds time) {
            return 23 - 1.8 + 1.8 * (1 - at_once) * std::exp(-time / (600ms / at_once / at_once));
        };
        EXPECT_NEAR(after(0s, 0.6), due(0s), 0.01);
        EXPECT_NEAR(after(3s, 0.6), due(3s), 0.01);
        EXPECT_NEAR(after(97s, 0.6), due(100s), 0.01);
    }
}

TEST_F(Pace, AShedWeightComesBackOnlyWithoutAQueue)
{
    pace.weight = 4 * PM_WEIGHT_ONE;
    EXPECT_NEAR(after(0s, 0.5), 25, 0.001);
    pm_shed_weight(&pace);
    path.is_queued = true;
    EXPECT_NEAR(after(30s, 0.5), 23, 0.001);
    path.is_queued = false;
    EXPECT_NEAR(after(12s, 0.5), 23 + std::log2(std::exp(1)), 0.02);
    EXPECT_NEAR(after(12s, 0.5), 25, 0.001);
}

TEST_F(Pace, AQueueTakesAtMostATenth)
{
    path = {0, 20'000, 20'000, 1500, 0, false, true};
    EXPECT_EQ(pm_yielding(1'000'000, &path, PM_MOST_YIELD_PERCENT), 980'000);
    path.queue = 100'000;
    EXPECT_EQ(pm_yielding(1'000'000, &path, PM_MOST_YIELD_PERCENT), 900'000);
    EXPECT_EQ(pm_yielding(PM_UNLIMITED, &path, PM_MOST_YIELD_PERCENT), PM_UNLIMITED);
}

TEST(Step, AFlowBehindAQueueStaysPacedUntilItCompetes)
{
    pm_sender sender{};
    pm_pricing pricing = {};
    pricing.pace.price = 32768;
    pricing.pace.weight = PM_WEIGHT_ONE;
    pm_cwnd window = {500, 500};
    pm_ack ack = {0, 600'000, 600'000, 1, 500, 1448};
    const auto is_paced_after = [&](std::uint32_t milliseconds) {
        pm_orders orders{};
        for (; milliseconds > 0; milliseconds--) {
            ack.now += 1000;
            orders = pm_step(&sender, &pricing, &window, &ack);
        }
        return orders.is_paced;
    };
    EXPECT_TRUE(is_paced_after(10));
    ack.rtt += 20'000;
    EXPECT_TRUE(is_paced_after(900));
    EXPECT_FALSE(is_paced_after(200));
    ack.rtt -= 20'000;
    EXPECT_TRUE(is_paced_after(10));
}

TEST(Step, ASearchRisesFromTwoSegmentsThoughEachAckLeavesNoneInFlight)
{
    pm_sender sender{};
    pm_pricing pricing = {};
    pricing.pace.price = 52'000; // 1.7 Mbit/s, or 3.7 segments in a round trip
    pricing.pace.weight = PM_WEIGHT_ONE;
    pricing.search.turns = 4 * PM_TURN;
    pricing.search.window = 2 * PM_SEGMENT;
    pm_cwnd window = {2, PM_NO_SSTHRESH};
    for (std::uint32_t now = 24'000; now < 500'000; now += 24'000) {
        const pm_ack ack = {now, 24'000, 24'000, 2, 0, 1448};
        pm_step(&sender, &pricing, &window, &ack);
    }
    EXPECT_EQ(sender.regime, PM_SEARCHING);
    EXPECT_GE(sender.limit, 4);
}

TEST(Step, SlowStartResumesOnlyIfAQueueGoesAsThePriceComesAndNothingWasLost)
{
    const auto resumes = [](Seconds price_comes, Seconds queue_goes, bool has_lost) {
        pm_sender sender{};
        pm_pricing pricing = {};
        pricing.pace.weight = PM_WEIGHT_ONE;
        pm_note_round_trip(&sender.trips, 600'000, false, 0);
        pm_cwnd window = {100, has_lost ? pm_back_off(&sender, &pricing, 143, 1) : 100};
        for (std::uint32_t now = 1000; now < 9'000'000; now += 1000) {
            pricing.pace.price = now * 1us < price_comes ? 0 : 32768;
            const std::uint32_t rtt = now * 1us < queue_goes ? 660'000 : 600'000;
            const pm_ack ack = {now, rtt, rtt, 1, 100, 1448};
            pm_step(&sender, &pricing, &window, &ack);
        }
        return window.threshold == PM_NO_SSTHRESH;
    };
    EXPECT_TRUE(resumes(3s, 4s, false));
    EXPECT_FALSE(resumes(3s, 4s, true));
    EXPECT_FALSE(resumes(1h, 4s, false));
    EXPECT_FALSE(resumes(3s, 1h, false));
    EXPECT_FALSE(resumes(3s, 6s, false)) << "a queue that met a paced flow was a bottleneck's";
}

TEST(Step, APriceThatSettlesAfterAStartOrALapseIsNotRestless)
{
    pm_sender sender{};
    pm_pricing pricing = {};
    pricing.pace.weight = PM_WEIGHT_ONE;
    pm_cwnd window = {10, 10};
    pm_ack ack = {100'000'000, 100, 100, 1, 2, 1448};
    const auto searches_during = [&](const std::vector<std::pair<double, int>>& prices) {
        bool has_searched = false;
        for (const auto& [price, milliseconds] : prices)
            for (int i = 0; i < milliseconds; i++, ack.now += 1000) {
                pricing.pace.price = std::uint32_t(price * 65536);
                pm_step(&sender, &pricing, &window, &ack);
                has_searched = has_searched || sender.regime == PM_SEARCHING;
            }
        return has_searched;
    };
    // A receiver's first marks place a price only roughly. Its agent stops, and comes back with another price.
    EXPECT_FALSE(searches_during({{0.5, 20}, {0.66, 20}, {0.56, 20}, {0.6, 4000}, {0.3, 20}, {0, 700}}));
    EXPECT_FALSE(searches_during({{0.62, 20}, {0.76, 20}, {0.7, 5000}}));
    EXPECT_TRUE(searches_during({{0.8, 700}, {0.7, 700}, {0.8, 700}, {0.7, 700}}));
}

TEST(LeastRoundTrip, FollowsALongerRouteWithinTwoSpans)
{
    pm_round_trip trips{};
    std::uint32_t now = UINT32_MAX - 5'000'000;
    const auto pass = [&](Seconds time, std::uint32_t rtt) {
        for (int left = int(time / 10ms); left > 0; left--)
            pm_note_round_trip(&trips, rtt, false, now += 10'000);
    };
    pass(11s, 20'000);
    pass(9s, 80'000);
    EXPECT_NEAR(trips.queue, 60'000, 2);
    pass(11s, 80'000);
    EXPECT_EQ(trips.least, 80'000);
    EXPECT_EQ(trips.queue, 0);
}

} // namespace
} // namespace pricemark::test
