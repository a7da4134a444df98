// What the receiver measures without marks, in virtual time, against the queues that the packets were put through.
#include "tests/support/model_tcp.h"

namespace pricemark::test {
namespace {

std::optional<MeasuredDelay> measured_at(ModelTcp& tcp, Seconds time)
{
    return tcp.at(time).whole.value().delay;
}

/// Within 15% or 2 ms.
testing::AssertionResult is_right(const std::optional<MeasuredDelay>& shown, Seconds truth)
{
    if (!shown)
        return testing::AssertionFailure() << "there is no delay";
    if (abs(shown->delay - truth) > std::max<Seconds>(0.15 * truth, 2ms))
        return testing::AssertionFailure() << shown->delay / 1ms << " ms for " << truth / 1ms;
    return testing::AssertionSuccess();
}

testing::AssertionResult is_right_or_a_bound(const std::optional<MeasuredDelay>& shown, Seconds truth)
{
    return shown && shown->is_lower_bound && shown->delay < truth ? testing::AssertionSuccess()
                                                                  : is_right(shown, truth);
}

Seconds mean_before(const OverTime& queue, Seconds time, Seconds span)
{
    Seconds sum{};
    for (int i = 0; i < 50; i++)
        sum += queue(time - span * (i + 0.5) / 50);
    return sum / 50;
}

/// The queue of one CUBIC flow (RFC 9438) in a full buffer, from its first loss a second after its start.
OverTime cubic_queue(double packets_a_second, Seconds round_trip, Seconds buffer)
{
    const double most = packets_a_second * (round_trip + buffer).count();
    const Seconds cycle(std::cbrt(0.3 * most / 0.4));
    return [=](Seconds time) {
        const double before_loss = cycle.count() - std::fmod((time - 1s).count(), cycle.count());
        const Seconds queue = Seconds((most - 0.4 * std::pow(before_loss, 3)) / packets_a_second) - round_trip;
        return time < 1s ? buffer * time.count() : std::max<Seconds>(queue, 0s);
    };
}

TEST(OneWay, AnEmptyPathShowsNoQueueAndAMinuteOfQueueIsRightWhateverTheClocks)
{
    std::uint64_t seed = 0;
    for (const Seconds tick : std::array<Seconds, 4>{1us, 1ms, 4ms, 10ms})
        for (const double drift : {-200e-6, -70e-6, 0.0, 200e-6}) {
            const Seconds start = ++seed * 199s;
            SCOPED_TRACE(fmt::format("tick {} ms, drift {}", tick / 1ms, drift));
            ModelTcp tcp({.queue = step_of(30ms, start, start + 60s), .tick = tick, .drift = drift, .sends = 40}, seed);
            for (Seconds time = 2s; time < 1h; time += 2s) {
                const auto shown = measured_at(tcp, time);
                if (time > start + 3s && time < start + 60s) {
                    ASSERT_TRUE(is_right(shown, 30ms)) << time.count();
                } else if (time < start || time > start + 64s) {
                    ASSERT_LE(shown.value().delay, std::max<Seconds>(tick, 2ms)) << time.count();
                }
            }
        }
}

TEST(OneWay, AQueueThatComesEarlyIsRightOnceTheDriftIsKnownAndElseABound)
{
    for (unsigned seed = 0; seed < 21; seed++)
        for (const Seconds start : {1s, 20s}) {
            ModelTcp tcp({.queue = step_of(30ms, start), .drift = 20e-6 * (seed - 10.0)}, seed);
            for (Seconds time = start + 4s; time <= start + 60s; time += 2s)
                ASSERT_TRUE((start > 1s ? is_right : is_right_or_a_bound)(measured_at(tcp, time), 30ms))
                    << seed << " at " << time.count();
        }
}

TEST(OneWay, UnderLoadIsExactOnlyWhereTheHandshakeLeavesNoRoomForAHiddenQueue)
{
    for (const Seconds round_trip : {1ms, 30ms}) {
        ModelTcp tcp({.queue = step_of(40ms, 10s), .round_trip = round_trip, .others = 10}, 1);
        const auto shown = measured_at(tcp, 15s);
        EXPECT_TRUE(is_right(shown, 40ms));
        EXPECT_FALSE(shown.value().is_round_trip);
        EXPECT_EQ(shown.value().is_lower_bound, round_trip > 1ms);
    }
}

TEST(OneWay, ARouteThatGrowsStopsShowingAsAQueueWithinTenMinutes)
{
    for (unsigned seed = 0; seed < 6; seed++)
        for (const bool is_short : {false, true}) {
            const Seconds change = 100s + seed * 47s;
            ModelTcp tcp(
                {.queue = step_of(30ms, change), .drift = 80e-6 * (seed - 2.5), .sends = 20, .is_short = is_short},
                seed);
            ASSERT_TRUE(is_right(measured_at(tcp, change + 10s), 30ms));
            for (Seconds time = change + 10min; time < change + 20min; time += 10s)
                ASSERT_TRUE(is_right(measured_at(tcp, time), 0ms)) << seed << " at " << time.count();
        }
}

TEST(OneWay, AQueueThatCubicKeepsForAnHourIsRightOrABoundAndNeverCalm)
{
    struct Case {
        double packets_a_second;
        Seconds round_trip;
        Seconds buffer;
        double drift;
    };
    for (const auto& [rate, round_trip, buffer, drift] : {Case{4000, 0.2ms, 55ms, -200e-6},
                                                          {800, 20ms, 100ms, 200e-6},
                                                          {80'000, 30ms, 30ms, 0},
                                                          {4000, 30ms, 16ms, 200e-6}}) {
        const OverTime queue = cubic_queue(rate, round_trip, buffer);
        ModelTcp tcp({.queue = queue, .priced = step_of(0s, 0s), .round_trip = round_trip, .drift = drift}, 1,
                     "--signals all");
        for (Seconds time = 5s; time < 1h; time += 2.3s) {
            const PathReport path = tcp.at(time);
            const auto shown = path.whole.value().delay;
            // Its span is from 2 to 3 s.
            ASSERT_TRUE(is_right_or_a_bound(shown, mean_before(queue, time, 2s)) ||
                        is_right_or_a_bound(shown, mean_before(queue, time, 2.5s)) ||
                        is_right_or_a_bound(shown, mean_before(queue, time, 3s)))
                << rate << " at " << time.count() << ": " << path.whole.value().json();
            ASSERT_NE(path.signals.bottleneck.value().state, Bottleneck::State::calm) << rate << " at " << time.count();
        }
    }
}

TEST(OneWay, AQueueThatWandersIsNeverOverstated)
{
    for (unsigned seed = 0; seed < 8; seed++) {
        Random random(seed);
        std::vector<Seconds> heights = {0s};
        while (heights.size() < 1300)
            heights.push_back(std::max<Seconds>(heights.back() + (seed + 1) * 0.5ms * (random.uniform() - 0.5), 0s));
        const OverTime queue = [&](Seconds time) { return heights.at(std::size_t(time.count())); };
        ModelTcp tcp({.queue = queue, .round_trip = 20ms, .drift = seed % 2 == 0 ? 150e-6 : -150e-6, .sends = 40},
                     seed);
        for (Seconds time = 4s; time < 1200s; time += 2s)
            ASSERT_TRUE(is_right_or_a_bound(measured_at(tcp, time), mean_before(queue, time, 2.5s)))
                << seed << " at " << time.count();
    }
}

TEST(OneWay, AFlowThatJoinsAStandingQueueGivesABound)
{
    ModelTcp tcp({.queue = [](Seconds time) { return time < 1s ? 40ms : 55ms; }}, 1);
    const auto shown = measured_at(tcp, 5s);
    EXPECT_TRUE(is_right(shown, 15ms));
    EXPECT_TRUE(shown.value().is_lower_bound);
}

TEST(OneWay, AClockOfAnotherRateGivesABoundOrNothing)
{
    for (const double hertz : {2, 10, 64, 200, 300, 500, 1024}) {
        ModelTcp tcp({.queue = step_of(30ms, 20s), .tick = 1s / hertz}, 1);
        for (Seconds time = 2s; time < 40s; time += 2s) {
            const auto shown = measured_at(tcp, time);
            EXPECT_TRUE(!shown || is_right_or_a_bound(shown, time > 20s ? 30ms : 0ms))
                << hertz << " at " << time.count();
        }
    }
}

TEST(OneWay, WithoutTimestampsThereIsLossButNoDelay)
{
    ModelTcp tcp({.queue = step_of(30ms, 1s), .round_trip = 20ms, .tick = 0s, .sends = 2000, .loss = 0.05}, 1);
    const WholePath whole = tcp.at(8s).whole.value();
    EXPECT_FALSE(whole.delay);
    EXPECT_NEAR(whole.loss.value().ratio(), 0.05, 0.01); // four standard errors
}

TEST(OneWay, AnIdleSenderShowsNothingAndThenNoFalseQueue)
{
    for (const Seconds pause : {40s, 400s, 2500s, 4300s}) {
        ModelTcp tcp({.tick = 1us, .drift = -200e-6}, 1);
        ASSERT_TRUE(is_right(measured_at(tcp, 3s), 0s));
        tcp.idle_until(pause);
        EXPECT_FALSE(measured_at(tcp, pause));
        EXPECT_TRUE(is_right(measured_at(tcp, pause + 4s), 0s)) << pause.count();
    }
}

TEST(OneWay, APacedSendersEarlyAcknowledgementsAreNoFloor)
{
    ModelTcp tcp({}, 1);
    for (Seconds time = 0.5s; time < 10s; time += 0.5s) {
        tcp.at(time);
        tcp.acknowledge(20ms);
    }
    EXPECT_TRUE(is_right(measured_at(tcp, 11s), 0s));
}

TEST(RoundTrips, OfShortConnectionsShowAQueueWithin5Seconds)
{
    for (unsigned seed = 0; seed < 20; seed++) {
        ModelTcp tcp({.queue = step_of(40ms, 10s), .round_trip = seed * 3ms, .sends = 20, .is_short = true}, seed);
        EXPECT_TRUE(is_right(measured_at(tcp, 10s), 0s));
        const auto shown = measured_at(tcp, 14s);
        EXPECT_TRUE(is_right(shown, 40ms));
        EXPECT_TRUE(shown.value().is_round_trip);
    }
}

TEST(RoundTrips, OfAnotherHostBehindANatAreNoQueue)
{
    ModelTcp tcp({.sends = 20, .is_short = true}, 1);
    tcp.at(10s);
    tcp.model.ttl = 126;
    tcp.model.round_trip = 30ms;
    EXPECT_TRUE(is_right(measured_at(tcp, 15s), 0s));
}

TEST(RoundTrips, AloneShowAQueueOnTheWayBack)
{
    ModelTcp tcp({.queue_back = step_of(40ms, 5s)}, 1);
    const auto of_long_flow = measured_at(tcp, 10s);
    EXPECT_TRUE(is_right(of_long_flow, 0s));
    EXPECT_FALSE(of_long_flow.value().is_round_trip);
    tcp.reconnect();
    for (Seconds time = 10.5s; time < 20s; time += 0.5s) {
        const MeasuredDelay shown = measured_at(tcp, time).value();
        EXPECT_TRUE(shown.is_round_trip || shown.delay < 2ms) << time.count();
    }
}

TEST(MeasuredLoss, CountsWhatIsSentAgainAndNotWhatIsOvertaken)
{
    for (const double loss : {0.0, 0.02, 0.16}) {
        ModelTcp tcp({.round_trip = 10ms, .sends = 4000, .loss = loss, .overtaken = 0.1}, 1);
        EXPECT_NEAR(tcp.at(6s).whole.value().loss.value().ratio(), loss, 0.25 * loss);
    }
}

TEST(MeasuredLoss, IsAbsentForAFewPackets)
{
    ModelTcp tcp({.sends = 5, .loss = 0.1}, 1);
    EXPECT_FALSE(tcp.at(10s).whole.value().loss);
}

} // namespace
} // namespace pricemark::test
