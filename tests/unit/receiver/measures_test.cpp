// What the receiver measures without marks, in virtual time, against the paths that the packets were put through.
#include "tests/support/models/random_paths.h"

namespace pricemark::test {
namespace {

using Post = TcpModel::Post;
using Verdict = Wait::Verdict;

constexpr std::array posts = {Post::receiver, Post::sender, Post::receivers_gateway, Post::senders_gateway};

testing::AssertionResult shows_wait(const Wait& wait, std::pair<Seconds, Seconds> truth)
{
    if (wait.verdict != (truth.first >= 10ms ? Verdict::slow : Verdict::calm) ||
        !is_near(wait.seen.value_or(0s), truth))
        return testing::AssertionFailure() << wait.json() << " for " << truth.first / 1ms << " ms";
    return testing::AssertionSuccess();
}

testing::AssertionResult shows_wait(const Wait& wait, Seconds truth)
{
    return shows_wait(wait, {truth, truth});
}

/// It is never slow, and calm from 15 s after the change.
void expect_no_queue(ModelTcp& tcp, Seconds change, Seconds until = 60s)
{
    for (Seconds time = 500ms; time < until; time += 500ms) {
        const Wait wait = tcp.at(time).wait;
        ASSERT_NE(wait.verdict, Verdict::slow) << time.count() << wait.json();
        ASSERT_TRUE(time < change + 15s || wait.verdict == Verdict::calm) << time.count() << wait.json();
    }
}

/// At each post, with light traffic and with bulk.
void expect_no_queue_anywhere(TcpModel model, Seconds change, const std::function<void(ModelTcp&)>& prepare = {})
{
    for (std::uint64_t seed = 0; seed < 8; seed++) {
        SCOPED_TRACE(seed);
        model.post = posts.at(seed % 4);
        model.is_bulk = seed >= 4;
        model.sends = model.is_bulk ? 300 : 60;
        ModelTcp tcp(model, seed);
        if (prepare)
            prepare(tcp);
        expect_no_queue(tcp, change);
    }
}

double loss_of(const TcpModel& model, Seconds time)
{
    return ModelTcp(model, 1).at(time).whole.value().loss.value().ratio();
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

TEST(Measuring, AQueueIsRightAtEveryPostAndOnlyInItsOwnDirection)
{
    for (std::uint64_t seed = 0; seed < 16; seed++) {
        SCOPED_TRACE(seed);
        const bool is_bulk = seed % 8 >= 4;
        const bool is_there = seed < 8;
        TcpModel model = {
            .round_trip = 20ms, .post = posts.at(seed % 4), .sends = is_bulk ? 400.0 : 50.0, .is_bulk = is_bulk};
        (is_there ? model.queue : model.queue_back) = queue_of(94ms, 5s, 15s);
        ModelTcp tcp(model, seed);
        EXPECT_TRUE(shows_wait(tcp.at(4s).wait, 0s));
        const PathReport path = tcp.at(10s);
        EXPECT_TRUE(shows_wait(path.wait, is_there ? 94ms : 0ms));
        EXPECT_FALSE(path.wait.is_lower_bound());
        EXPECT_NEAR(path.whole.value().least_round_trip.value() / 1ms, 20, 2);
        EXPECT_NEAR(path.whole.value().rate.value().bits_per_second, is_bulk ? 4.6e6 : 4e5, is_bulk ? 2e5 : 8e4);
        EXPECT_TRUE(shows_wait(tcp.at(19s).wait, 0s));
    }
}

TEST(Measuring, TheTextAndThePercentilesTellOfTheQueue)
{
    ModelTcp tcp(
        {.queue = queue_of(261ms, 16s), .round_trip = 20ms, .post = Post::sender, .sends = 400, .is_bulk = true}, 1);
    Json path = tcp.at(20s).json(tcp.settings());
    EXPECT_THAT(path["wait"]["text"], testing::MatchesRegex("packets wait 26. ms, on top of a round trip of 20.* ms"));
    EXPECT_NEAR(path["measured"]["round_trip_seconds"], 0.281, 0.005);
    EXPECT_EQ(path["measured"]["limited_by"], "network");
    EXPECT_LT(path["measured"]["distribution"]["p50"], 0.002);
    EXPECT_NEAR(path["measured"]["distribution"]["p90"], 0.261, 0.01);
}

TEST(Measuring, WithoutTimestampsTheSendersSideHasTheQueueAndTheReceiversAReason)
{
    TcpModel model = {.queue = queue_of(94ms, 3s), .round_trip = 20ms, .tick = 0s, .sends = 400, .is_bulk = true};
    for (const Post post : posts) {
        model.post = post;
        const Wait wait = ModelTcp(model, 1).at(10s).wait;
        if (post == Post::sender || post == Post::senders_gateway)
            EXPECT_TRUE(shows_wait(wait, 94ms));
        else
            EXPECT_EQ(wait.json()["cause"], "not_timed");
    }
    model.is_bulk = false;
    model.sends = 10;
    model.queue_back = std::exchange(model.queue, step_of(0s, 0s));
    EXPECT_EQ(ModelTcp(model, 1).at(10s).wait.verdict, Verdict::unknown) << "so little is not what fills a queue";
}

TEST(Measuring, AConnectionThatBeganEarlierGivesABoundUntilItsQueueHasDrained)
{
    for (const Post post : posts) {
        const OverTime first = queue_of(40ms, 1s, 20s);
        const OverTime second = queue_of(30ms, 8s, 20s);
        ModelTcp tcp({.queue = [=](Seconds time) { return first(time) + second(time); },
                      .round_trip = 20ms,
                      .post = post,
                      .sends = 400,
                      .is_bulk = true},
                     1);
        tcp.seen_from = 3s;
        EXPECT_EQ(tcp.at(7s).wait.json()["cause"], "no_floor");
        const Wait wait = tcp.at(14s).wait;
        EXPECT_TRUE(shows_wait(wait, 30ms));
        EXPECT_TRUE(wait.is_lower_bound());
        tcp.model.sends = 50;
        EXPECT_TRUE(shows_wait(tcp.at(26s).wait, 0s)) << int(post);
    }
}

TEST(Measuring, AConnectionThatOpensIntoANewQueueDoesNotTakeItForDistance)
{
    for (const Seconds filling : {20ms, 60ms, 120ms})
        for (const Seconds behind : {40ms, 55ms, 70ms, 100ms, 130ms, 200ms, 300ms, 1000ms}) {
            const OverTime queue = queue_of(30ms, 3s, 24h, filling);
            ModelTcp tcp({.queue = queue, .sends = 800, .is_bulk = true, .start = 3s}, 1);
            tcp.add({.queue = queue, .sends = 80, .start = 3s + behind, .far_host = 2});
            // One that opens while the queue still fills sees the rest of that.
            Json wait = tcp.at(7s, 2).wait.json();
            EXPECT_TRUE(wait["cause"] == "no_floor" ||
                        (behind < filling && wait["verdict"] == "slow" && wait["is_lower_bound"] == true))
                << filling.count() << " " << behind.count() << " " << wait;
        }
}

TEST(Measuring, AMomentInWhichALinkStallsDoesNotClearTheQueueThatAConnectionOpenedInto)
{
    for (const Seconds stall : {20ms, 50ms, 150ms})
        for (const Seconds when : {4500ms, 5200ms, 6000ms}) {
            const OverTime standing = queue_of(30ms, 3s, 24h, 20ms);
            const OverTime queue = [=](Seconds time) {
                return standing(time) + (time >= when ? std::clamp(stall - (time - when) / 4, Seconds(), stall) : 0s);
            };
            ModelTcp tcp({.queue = queue, .sends = 800, .is_bulk = true, .start = 3s}, 1);
            tcp.add({.queue = queue, .sends = 80, .start = 3200ms, .far_host = 2});
            for (Seconds time = 4s; time < 12s; time += 500ms)
                ASSERT_NE(tcp.at(time, 2).wait.verdict, Verdict::calm) << stall.count() << " at " << when.count();
        }
}

TEST(Measuring, FourUploadsThatFillSecondsOfBufferShowThem)
{
    for (const Post post : posts) {
        const TcpModel model = {
            .queue = queue_of(2740ms, 200ms, 24h, 3s), .round_trip = 20ms, .post = post, .sends = 21, .is_bulk = true};
        ModelTcp tcp(model, 1);
        for (int i = 0; i < 3; i++)
            tcp.add(model);
        for (Seconds time = 15s; time < 30s; time += 500ms)
            ASSERT_TRUE(shows_wait(tcp.at(time).wait, 2740ms)) << int(post) << " at " << time.count();
    }
}

TEST(Measuring, AnEmptyPathIsCalmAndAMinuteOfQueueRightWhateverTheClock)
{
    std::uint64_t seed = 0;
    for (const Seconds tick : std::array<Seconds, 7>{1us, 1ms, 4ms, 10ms, 1024us, 1s / 300.0, 1s / 200.0})
        for (const double drift : {-200e-6, 70e-6}) {
            const Seconds start = ++seed * 29s;
            SCOPED_TRACE(fmt::format("tick {} ms, drift {}", tick / 1ms, drift));
            const OverTime queue = queue_of(40ms, start, start + 60s);
            ModelTcp tcp({.queue = queue, .tick = tick, .drift = drift, .sends = 100}, seed);
            for (Seconds time = 16s; time < 8min; time += 2s)
                if (const auto truth = means_before(queue, time); truth.second == 0s) {
                    ASSERT_EQ(tcp.at(time).wait.verdict, Verdict::calm) << time.count();
                } else if (truth.first > 39ms) {
                    ASSERT_TRUE(shows_wait(tcp.at(time).wait, {40ms - tick / 2, 40ms + tick / 2})) << time.count();
                }
        }
}

TEST(Measuring, AQueueThatCubicKeepsForAnHourIsRightAndNeverCalm)
{
    struct Case {
        double packets_a_second;
        Seconds round_trip;
        Seconds buffer;
        double drift;
        Post post;
    };
    for (const auto& [rate, round_trip, buffer, drift, post] :
         {Case{4000, 0.2ms, 55ms, -200e-6, Post::receiver}, {800, 20ms, 100ms, 0.03, Post::sender}}) {
        const OverTime queue = cubic_queue(rate, round_trip, buffer);
        ModelTcp tcp({.queue = queue,
                      .round_trip = round_trip,
                      .post = post,
                      .tick = 1us,
                      .drift = drift,
                      .sends = 130,
                      .is_bulk = true},
                     1);
        for (Seconds time = 5s; time < 75min; time += 2.3s) // past the wrap of both clocks
            ASSERT_TRUE(shows_wait(tcp.at(time).wait, means_before(queue, time))) << rate << " at " << time.count();
    }
}

TEST(Measuring, AQueueThatDipsWhileItsFlowRecoversFromALossIsRight)
{
    const OverTime full = sawtooth(260ms, 1s);
    const OverTime dip = queue_of(170ms, 6.6s, 7.2s, 280ms);
    const OverTime queue = [=](Seconds time) { return full(time) - dip(time); };
    for (const Post post : posts) {
        ModelTcp tcp({.queue = queue, .round_trip = 20ms, .post = post, .sends = 250, .is_bulk = true}, 1);
        for (Seconds time = 10s; time < 15s; time += 500ms)
            EXPECT_TRUE(shows_wait(tcp.at(time).wait, means_before(queue, time)))
                << int(post) << " at " << time.count();
    }
}

TEST(Measuring, AQueueThatWandersIsNeverOverstated)
{
    for (unsigned seed = 0; seed < 8; seed++) {
        Random random(seed);
        std::vector<Seconds> heights = {0s};
        while (heights.size() < 400)
            heights.push_back(std::max<Seconds>(heights.back() + (seed + 1) * 0.5ms * (random.uniform() - 0.5), 0s));
        const OverTime queue = [&](Seconds time) { return heights.at(std::size_t(std::max(time.count(), 0.0))); };
        ModelTcp tcp({.queue = queue,
                      .round_trip = 20ms,
                      .post = posts.at(seed % 4),
                      .drift = seed % 2 == 0 ? 150e-6 : -150e-6,
                      .sends = 40},
                     seed);
        for (Seconds time = 4s; time < 390s; time += 2s) {
            const Seconds most = means_before(queue, time).second;
            ASSERT_LE(tcp.at(time).wait.seen.value(), most + slack_for(most)) << seed << " at " << time.count();
        }
    }
}

TEST(NoQueue, ASenderThatPausesWithItsClock)
{
    for (const Seconds pause : {50ms, 3000ms})
        expect_no_queue_anywhere({.round_trip = 20ms, .pause = {10s, 10s + pause}}, 10s);
}

TEST(NoQueue, AClockThatIsSlowOrFastOrSlewedOrCoarse)
{
    for (const double drift : {-0.04, -0.02, 0.03})
        expect_no_queue_anywhere({.round_trip = 20ms, .drift = drift}, 0s);
    for (const Seconds slew : {-800ms, 800ms, -5ms})
        expect_no_queue_anywhere({.round_trip = 20ms, .slewed = queue_of(slew, 10s, 24h, 10s)}, 20s);
    expect_no_queue_anywhere({.round_trip = 20ms, .ticks_at_once = 10}, 0s);
}

TEST(NoQueue, TwoHostsBehindOneNat)
{
    for (const bool is_short : {false, true})
        expect_no_queue_anywhere({.round_trip = 20ms, .is_short = is_short}, 5s, [](ModelTcp& tcp) {
            tcp.model.sends = tcp.model.is_short ? 10 : tcp.model.sends;
            TcpModel further = tcp.model;
            further.round_trip += 30ms;
            further.start = 5s;
            tcp.add(further);
        });
}

TEST(NoQueue, ARouteThatGetsLonger)
{
    expect_no_queue_anywhere({.detour = step_of(30ms, 10s), .round_trip = 20ms}, 10s);
    ModelTcp tcp({.queue = queue_of(50ms, 30s), .detour = step_of(30ms, 10s), .round_trip = 20ms}, 1);
    EXPECT_EQ(tcp.at(15s).wait.json()["cause"], "step");
    const PathReport path = tcp.at(35s);
    EXPECT_TRUE(shows_wait(path.wait, 50ms));
    EXPECT_NEAR(path.whole.value().least_round_trip.value() / 1ms, 50, 2);
}

TEST(NoQueue, LinksThatTakeTurnsOrDeliverInBunches)
{
    expect_no_queue_anywhere({.round_trip = 20ms, .other_link = 8ms}, 0s);
    expect_no_queue_anywhere({.round_trip = 20ms, .bunches = 10ms}, 0s);
}

TEST(NoQueue, AMiddleboxThatAnswersTheHandshake)
{
    expect_no_queue_anywhere({.round_trip = 40ms, .proxy_trip = 1ms}, 0s);
}

TEST(NoQueue, AcknowledgementsThatATimerHolds)
{
    for (const Seconds delay : {40ms, 200ms}) {
        ModelTcp tcp({.round_trip = 20ms, .post = Post::sender, .ack_delay = delay, .sends = 5}, 1);
        for (Seconds time = 1s; time < 60s; time += 500ms)
            ASSERT_NE(tcp.at(time).wait.verdict, Verdict::slow) << time.count();
    }
}

TEST(NoQueue, AnIdleSenderAndItsEarlyAcknowledgements)
{
    ModelTcp idle({.tick = 1us, .drift = -200e-6}, 1);
    Seconds time = 3s;
    for (const Seconds pause : {40s, 400s, 2500s, 4300s}) {
        ASSERT_TRUE(shows_wait(idle.at(time).wait, 0s)) << pause.count();
        idle.fall_silent(time + pause);
        EXPECT_EQ(idle.at(time + pause - 1s).wait.json()["cause"], "silent");
        time += pause + 4s;
    }
    ModelTcp paced({.is_bulk = true}, 1);
    for (time = 0.5s; time < 10s; time += 0.5s) {
        paced.at(time);
        paced.acknowledge(20ms);
    }
    EXPECT_TRUE(shows_wait(paced.at(11s).wait, 0s));
}

TEST(Measuring, ShortConnectionsShowAQueueWithin5Seconds)
{
    for (unsigned seed = 0; seed < 20; seed++) {
        ModelTcp tcp({.queue = queue_of(40ms, 10s),
                      .round_trip = seed * 3ms,
                      .post = posts.at(seed % 4),
                      .sends = 20,
                      .is_short = true},
                     seed);
        EXPECT_TRUE(shows_wait(tcp.at(10s).wait, 0s)) << seed;
        EXPECT_TRUE(is_near(tcp.at(15s).wait.seconds().value_or(0s), {40ms, 40ms})) << seed << tcp.at(15s).wait.json();
    }
}

TEST(Measuring, AFlatPathOnABusyServerIsCalm)
{
    ModelTcp tcp(
        {.queue = queue_of(200ms, 0s), .round_trip = 20ms, .post = Post::sender, .sends = 400, .is_bulk = true}, 1);
    tcp.add({.round_trip = 120ms, .post = Post::sender, .sends = 400, .is_bulk = true, .start = 3s, .far_host = 2});
    EXPECT_TRUE(shows_wait(tcp.at(8s, 2).wait, 0s));
    EXPECT_TRUE(shows_wait(tcp.at(8s, 1).wait, 200ms));
}

TEST(Measuring, RandomPathsAreRight)
{
    expect_random_paths_right(80, 0.9); // one path is 2% of so few. `make test-accuracy` holds 1,000 to 95%
}

TEST(MeasuredLoss, IsRightAtEveryPostWhateverIsOvertakenOrMissed)
{
    for (std::uint64_t kind = 0; kind < 16; kind++) {
        TcpModel model = {.round_trip = 20ms,
                          .post = posts.at(kind % 4),
                          .tick = kind % 8 < 4 ? 1ms : 0ms,
                          .sends = 1000,
                          .is_bulk = true,
                          .has_ids = kind < 8};
        SCOPED_TRACE(kind);
        for (const double loss : {0.018, 0.16}) {
            model.loss = loss;
            EXPECT_NEAR(std::log(loss_of(model, 6s) / loss), 0, std::log(1.5));
        }
        model.other_link = 8ms;
        model.loss = 0.03;
        EXPECT_NEAR(std::log(loss_of(model, 6s) / 0.03), 0, std::log(1.5));
        model.loss = 0;
        EXPECT_LT(loss_of(model, 6s), 0.002);
        model.other_link = 0s;
        model.missed = 0.1;
        EXPECT_LT(loss_of(model, 6s), 0.002);
    }
}

TEST(MeasuredLoss, OfLoneRequestsIsRightAtEveryPost)
{
    for (const Post post : posts)
        EXPECT_NEAR(
            std::log(loss_of({.round_trip = 10ms, .post = post, .sends = 200, .is_lockstep = true, .loss = 0.03}, 30s) /
                     0.03),
            0, std::log(1.5))
            << int(post);
}

TEST(MeasuredLoss, IsAbsentForAFewPackets)
{
    ModelTcp tcp({.sends = 5, .loss = 0.1}, 1);
    EXPECT_FALSE(tcp.at(10s).whole.value().loss);
}

} // namespace
} // namespace pricemark::test
