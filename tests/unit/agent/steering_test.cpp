// The steering law, in a loop with flows that heed it at once and with traffic that does not.
#include <random>

#include "agent/laws/sharing.h"
#include "lab/statistics.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

class SteeringLaw : public testing::TestWithParam<bool> {
protected:
    struct Outcome {
        double share;  ///< the mean, of the link, for weight 1
        Seconds queue; ///< at the end
    };

    /// `stream` is a share of the link that ignores everything. A `rival` takes what is left, and keeps 50 ms queued.
    Outcome run(Seconds time, const std::vector<double>& weights, double stream = 0, bool rival = false)
    {
        constexpr Seconds interval = 5ms;
        std::vector<double> got;
        for (int step = 0; step < time / interval; step++) {
            const double allowed =
                (GetParam() ? 8e6 / std::max(price, 0.01) : std::exp2(35 - 18 * price)) / link.bits_per_second;
            std::vector<double> shares;
            std::ranges::transform(weights, std::back_inserter(shares),
                                   [&](double weight) { return weight * allowed; });
            // Like any TCP, they cannot have more than the link leaves them once its buffer is full.
            const double wanted = std::reduce(shares.begin(), shares.end());
            for (double& share : shares)
                share *= queue >= 100ms ? std::min((1 - stream) / wanted, 1.0) : 1;
            got.push_back(shares[0] / weights[0]);
            shares.push_back(stream);
            shares.push_back(
                rival ? std::max(1 + (50ms - queue) / 100ms - std::reduce(shares.begin(), shares.end()), 0.0) : 0);
            const double load = std::reduce(shares.begin(), shares.end());
            queue = std::clamp<Seconds>(queue + (load - 1) * interval, 0s, 100ms);
            std::vector<BitRate> rates;
            std::ranges::transform(shares, std::back_inserter(rates),
                                   [&](double share) { return BitRate{share * link.bits_per_second}; });
            price = law({.interval = interval,
                         .backlog_bytes = link.bytes_in(queue + queue_elsewhere),
                         .arrived_bytes = load * link.bytes_in(interval),
                         .dropped_packets = double(drop_period > 0s && steps++ % int(drop_period / interval) == 0),
                         .shares = Shares::of(rates)},
                        link)
                        .value();
        }
        return {mean_of(got), queue};
    }

    BitRate link{400e6};
    Law law = steering_law({.sums = GetParam()});
    double price = 0;
    Seconds queue{};
    Seconds queue_elsewhere{}; ///< in another class, which no price drains
    Seconds drop_period{};     ///< of bursts that overflow the buffer
    int steps = 0;
};

TEST_P(SteeringLaw, ARivalCannotDriveThePriceAboveAFairShares)
{
    run(5s, {1});
    run(3s, {1}, 0, true);
    EXPECT_NEAR(run(30s, {1}, 0, true).share, 0.45, 0.03);
    EXPECT_EQ(run(2s, {1}).queue, 0s);
}

TEST_P(SteeringLaw, WeightsTakeThePriceAboveIt)
{
    run(15s, {1, 3});
    const Outcome steady = run(5s, {1, 3});
    EXPECT_NEAR(steady.share, 0.95 / 4, 0.005);
    EXPECT_EQ(steady.queue, 0s);
}

TEST_P(SteeringLaw, ATrialFindsTheRoomBesideASteadyStream)
{
    const std::vector<double> flows(8, 1);
    run(3s, flows, 0, true);
    run(20s, flows, 0.7);
    const Outcome steady = run(5s, flows, 0.7);
    EXPECT_NEAR(steady.share, 0.25 / 8, 0.002);
    EXPECT_EQ(steady.queue, 0s);
}

// Drops and others' queues make a link look crowded, and no trial ends them.
TEST_P(SteeringLaw, NoFlowStaysUnderHalfItsShareFor5SecondsWhileTheLinkHasRoom)
{
    for (unsigned seed = 0; seed < 50; seed++) {
        std::mt19937 random(seed);
        const auto between = [&](double least, double most) {
            return std::uniform_real_distribution(least, most)(random);
        };
        const std::vector<double> flows(1 + random() % 8, 1);
        link = {std::exp(between(std::log(100e6), std::log(700e6)))};
        law = steering_law({.sums = GetParam()});
        queue = 0s;
        queue_elsewhere = double(random() % 2) * between(5, 40) * 1ms;
        drop_period = double(random() % 2) * between(0.1, 0.9) * 1s;
        run(between(0, 15) * 1s, flows, 0, true);
        for (int window = 0; window < 6; window++)
            ASSERT_GT(run(5s, flows).share * double(flows.size()), 0.5) << "seed " << seed << ", window " << window;
    }
}

TEST(Sharing, ATrialEndsWhateverTheLoad)
{
    for (const int bits : {0, 1, 2, 3, 4, 5, 6, 7}) {
        const LinkLoad load = {(bits & 1) != 0, (bits & 2) != 0, (bits & 4) != 0};
        EXPECT_EQ(next(Sharing::trying, 1s, load),
                  load.is_full || load.is_queued ? Sharing::competing : Sharing::steering);
    }
}

TEST(Sharing, AShareThatWasCountedInAnOutageHoldsNoFlowBackAfterIt)
{
    constexpr BitRate link{4e6};
    const QueueSample crowded = {.interval = 100ms,
                                 .backlog_bytes = link.bytes_in(50ms),
                                 .arrived_bytes = link.bytes_in(100ms),
                                 .shares = Shares::of(std::vector<BitRate>(4, {50e3}))};
    Fairness fairness;
    for (int step = 0; step < 5; step++)
        fairness.follow(crowded, link, true, INFINITY);
    EXPECT_NEAR(fairness.follow(crowded, link, true, INFINITY).most, 0.95 * link.bytes_in(1s) / 4, 1);
}

/// When the price may first allow at least a fair share, and when it is first tried, on a link that is always crowded.
std::pair<Seconds, Seconds> times_of_states(BitRate link, const std::function<bool(Seconds)>& wants_more)
{
    const QueueSample crowded = {.interval = 10ms,
                                 .backlog_bytes = link.bytes_in(50ms),
                                 .arrived_bytes = link.bytes_in(10ms),
                                 .shares = Shares::of({link})};
    Fairness fairness;
    Seconds competes(INFINITY);
    for (Seconds time{}; time < 60s; time += crowded.interval) {
        const auto [least, most] = fairness.follow(crowded, link, true, wants_more(time) ? 0 : INFINITY);
        if (least == most)
            return {competes, time};
        competes = least > link.bytes_in(900ms) ? std::min(competes, time) : competes;
    }
    return {competes, Seconds(INFINITY)};
}

TEST(Sharing, FlowsOnASlowLinkHaveLongerToMakeRoom)
{
    for (const auto& [link, seconds] : {std::pair{100e6, 2.0}, {16e6, 3.0}, {1e6, 4.0}})
        EXPECT_NEAR(times_of_states({link}, [](Seconds) { return true; }).first.count(), seconds, 0.05) << link;
}

TEST(Sharing, BurstsDoNotAddUpToATrial)
{
    const auto tried_at = [](double share_of_time) {
        const auto wants_more = [&](Seconds time) { return std::fmod(time.count(), 1) < share_of_time; };
        return times_of_states({100e6}, wants_more).second.count();
    };
    EXPECT_NEAR(tried_at(1), 11.4, 0.05);
    EXPECT_LT(tried_at(0.9), 15);
    EXPECT_EQ(tried_at(0.4), INFINITY);
}

INSTANTIATE_TEST_SUITE_P(, SteeringLaw, testing::Bool(),
                         [](const auto& each) { return each.param ? "sum" : "highest"; });

/// How far 100 ms of a load of 150% move the price of a link of 35 Mbit/s.
double rise_under_overload(double counted_packet_bytes, unsigned mtu)
{
    constexpr BitRate link{35e6};
    const Law law = steering_law({});
    const auto price_at = [&](double load) {
        const double bytes = link.bytes_in(100ms);
        return law({.interval = 100ms,
                    .arrived_bytes = load * bytes,
                    .sent_bytes = bytes,
                    .sent_packets = bytes / counted_packet_bytes,
                    .mtu = mtu},
                   link)
            .value();
    };
    const double before = price_at(0.95);
    return price_at(1.5) - before;
}

TEST(SteeringTime, IsThatOf400PacketsOrMore)
{
    const double usual = rise_under_overload(1500, 1500);
    EXPECT_NEAR(usual, 0.55 * 0.1 / 0.2 / (18 * std::log(2)), 1e-9);
    EXPECT_NEAR(rise_under_overload(9000, 9000), usual * 0.2 / (400 * 9000 * 8 / 35e6), 1e-9);
    EXPECT_EQ(rise_under_overload(1500, 9000), usual);
    EXPECT_EQ(rise_under_overload(INFINITY, 1500), usual) << "as from a virtual machine";
}

TEST(Shares, LeaveOutFlowsThatSendLittle)
{
    const Shares shares = Shares::of({{1e3}, {30e6}, {2e6}, {10e6}, {2e3}, {3e3}, {4e3}});
    EXPECT_EQ(shares.fair.bits_per_second, 20e6);
    EXPECT_EQ(shares.usual.bits_per_second, 10e6);
}

} // namespace
} // namespace pricemark::test
