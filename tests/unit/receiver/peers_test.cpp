#include "tests/support/basics.h"
#include "tests/support/models/model_line.h"

namespace pricemark::test {
namespace {

using testing::DoubleNear;
using testing::Lt;
using testing::Optional;

constexpr const char* with_signals = "--peer 198.18.1.1 --signals all";

Way other_than(Way direction)
{
    return direction == outward ? inward : outward;
}

TEST(Peers, AQueueWithNoAgentShowsInItsOwnDirectionWithin3Seconds)
{
    for (unsigned seed = 0; seed < 40; seed++) {
        const Way way = directions[seed % 2];
        const Seconds queue = seed % 4 < 2 ? 220ms : 8ms;
        ModelLine line(seed % 3 == 0 ? with_signals : "--peer 198.18.1.1", seed);
        line.far_drift = (seed % 5 * 50 - 100.0) * 1e-6;
        line.ways[outward].length = line.ways[inward].length = seed % 7 * 5ms;
        line.run(30s);
        line.ways[way].links = {{from_time(line.time, queue)}};
        line.run(3s);
        EXPECT_THAT(line.measured(way), Optional(DoubleNear(queue.count(), 0.05 * queue.count() + 0.001))) << seed;
        EXPECT_THAT(line.measured(other_than(way)), Optional(Lt(0.001))) << seed;
        EXPECT_THAT(line.path(way)["measured"]["finding"].dump(), HasSubstr("at a link with no agent")) << seed;
        EXPECT_EQ(line.path(other_than(way))["measured"]["finding"], nullptr) << seed;
    }
}

// As that of a flow which its window limits: it fills within a few probes, and then moves by the flow's bursts.
TEST(Peers, AQueueThatFillsAtOnceIsNoLongerRoute)
{
    for (unsigned seed = 0; seed < 200; seed++) {
        Random random(seed);
        ModelLine line("--peer 198.18.1.1", seed);
        line.ways[outward].length = line.ways[inward].length = seed % 3 * 10ms;
        line.run(15s);
        const Seconds top = 30ms + 70ms * random.uniform();
        const Seconds filling = 400ms * std::pow(random.uniform(), 2);
        const double burst = 0.1 + 0.4 * random.uniform();
        line.ways[inward].links = {{[&, start = line.time](Seconds time) {
            return top * std::min((time - start) / filling, 1.0) * (1 - burst * random.uniform());
        }}};
        line.run(3s);
        for (int second = 3; second < 6; second++, line.run(1s)) {
            const double mean = top.count() * (1 - burst / 2);
            EXPECT_THAT(line.measured(inward), Optional(DoubleNear(mean, 0.15 * mean))) << seed << " at " << second;
        }
    }
}

TEST(Peers, ALineThatSuddenlyTakesSecondsIsNotCalm)
{
    ModelLine line;
    line.run(30s);
    line.ways[outward].links = {{[](Seconds) { return Seconds(3s); }}};
    line.run(8s);
    EXPECT_NE(line.path(outward)["wait"]["verdict"], "calm");
}

TEST(Peers, ClocksThatDriftOrJumpDoNotPassForAQueue)
{
    for (const double drift : {-200e-6, 200e-6}) {
        ModelLine line;
        line.far_drift = drift;
        line.run(2s);
        for (int second = 0; second < 5000; second += 5) { // past the wrap of the stamps
            line.far_offset += second % 600 == 300 ? Seconds(second % 1200 == 300 ? 0.3 : -4) : 0s;
            line.run(5s);
            for (const Way way : directions)
                ASSERT_THAT(line.measured(way), Optional(Lt(0.001))) << second;
        }
    }
}

TEST(Peers, AQueueThatStandsForMinutesStaysInItsDirection)
{
    ModelLine line;
    line.run(3s);
    line.ways[outward].links = {{from_time(line.time, 50ms)}};
    for (int i = 0; i < 22; i++) {
        line.run(10s);
        EXPECT_THAT(line.measured(outward), Optional(DoubleNear(0.05, 0.0075))) << i;
        EXPECT_THAT(line.measured(inward), Optional(Lt(0.001))) << i;
    }
}

TEST(Peers, AQueueThatStoodFromTheStartIsALowerBound)
{
    ModelLine line;
    line.ways[outward].links = {{from_time(0s, 50ms)}};
    line.run(20s);
    EXPECT_EQ(line.path(outward)["measured"]["is_lower_bound"], true);
    line.ways[outward].links = {};
    line.run(4s);
    EXPECT_EQ(line.path(outward)["measured"]["is_lower_bound"], false);
}

TEST(Peers, MarksGiveEachDirectionsPriceAndNameItsLink)
{
    for (unsigned seed = 0; seed < 12; seed++) {
        ModelLine line(with_signals, seed);
        line.ways[outward].links = {{from_time(line.time + 20s, 10ms), 11}, {from_time(line.time + 20s, 40ms), 4711}};
        line.ways[inward].links = {{from_time(line.time + 20s, 70ms), 815}};
        line.run(19s);
        EXPECT_THAT(number_at(line.path(outward), "delay_seconds"), Optional(Lt(0.002))) << seed;
        for (const Seconds length : {13s, 60s}) { // eager, and calm again
            line.run(length);
            for (const auto& [way, delay, link] : {std::tuple{outward, 0.04, 4711}, {inward, 0.07, 815}}) {
                Json path = line.path(way);
                EXPECT_THAT(number_at(path, "delay_seconds"), Optional(DoubleNear(delay, 0.003))) << seed << path;
                EXPECT_EQ(path["signals"]["bottleneck"]["link_id"], link) << seed << path;
            }
        }
    }
}

TEST(Peers, BurstsGiveTheirMeanAndNoWrongLink)
{
    for (unsigned seed = 0; seed < 8; seed++) {
        ModelLine line(with_signals, seed);
        const Seconds period = seed % 2 == 0 ? 400ms : 3s;
        const auto bursts = [=](Seconds time) { return std::fmod(time / period, 1) < 0.3 ? 60ms : 0ms; };
        line.ways[outward].links = {{from_time(0s, 4ms), 11}, {bursts, 4711}};
        for (int second = 0; second < 70; second++) {
            line.run(1s);
            Json path = line.path(outward);
            // Between slow bursts the steady link is the worst, and the present price is its own.
            if (path["price_is_mean"] == true || path["delay_seconds"] > 0.01) {
                EXPECT_NE(path["signals"]["bottleneck"]["link_id"], 11) << seed << path;
            }
        }
        // Of some 600 probes, a fifth are marked: a standard error of 8%.
        EXPECT_NEAR(line.path(outward)["distribution"]["mean"], 0.3 * 0.06 + 0.7 * 0.004, 0.005) << seed;
    }
}

TEST(Peers, LossShowsInItsOwnDirection)
{
    for (const Way way : directions) {
        ModelLine line;
        line.ways[way].loss = 0.2;
        double sum = 0;
        for (int i = 0; i < 10; i++) {
            line.run(10s);
            sum += line.measured(way, "loss_ratio").value();
            EXPECT_EQ(line.measured(other_than(way), "loss_ratio"), 0);
        }
        EXPECT_NEAR(sum / 10, 0.2, 0.035); // three standard errors of 1,250 probes
    }
}

TEST(Peers, WhatABusyOrRestartedReflectorLeavesUnansweredIsNotLoss)
{
    ModelLine line;
    line.run(5s);
    for (int i = 0; i < 100; i++) {
        const Seconds far_time = line.time + line.far_offset + (i % 4 == 0 ? 100ms : 0s);
        while (i % 4 == 0 &&
               line.responder.answer({}, {.source = parse_address(ModelLine::own), .time = far_time}, true, {})) {
        }
        line.run(100ms);
    }
    line.ways[outward].loss = 1;
    line.run(1s);
    line.ways[outward].loss = 0;
    line.responder = {};
    line.run(3s);
    for (const Way way : directions)
        EXPECT_EQ(line.measured(way, "loss_ratio"), 0);
}

TEST(Peers, OneThatIsDownHasNoFiguresUntilItIsBack)
{
    ModelLine line;
    EXPECT_EQ(line.path(outward)["peer_state"], "starting");
    line.run(20s);
    line.ways[inward].loss = 1;
    line.run(3.5s);
    for (const Way way : directions) {
        Json path = line.path(way);
        EXPECT_EQ(path["peer_state"], "down");
        EXPECT_EQ(path["price"], nullptr);
        EXPECT_EQ(path["measured"]["delay_seconds"], nullptr);
    }
    line.run(60s);
    line.ways[inward].loss = 0;
    line.run(3s);
    EXPECT_EQ(line.path(inward)["peer_state"], "up");
    EXPECT_THAT(line.measured(inward), Optional(Lt(0.001)));
}

TEST(Peers, ASecondOfSilenceLeavesNoFigureAndAnOutageIsNoLoss)
{
    ModelLine line;
    line.run(40s);
    ASSERT_EQ(line.path(outward)["wait"]["verdict"], "calm");
    line.ways[outward].loss = 1;
    line.run(1s);
    EXPECT_EQ(line.measured(outward, "loss_ratio"), std::nullopt);
    EXPECT_EQ(line.path(outward)["wait"]["verdict"], "unknown");
    line.run(3s);
    line.ways[outward].loss = 0;
    line.run(5s);
    EXPECT_THAT(line.measured(outward, "loss_ratio"), Optional(0));
}

TEST(Peers, AFullQueueThatDropsOnlyLargePacketsShowsItsLoss)
{
    for (unsigned seed = 0; seed < 24; seed++) {
        const Way way = directions[seed % 2];
        ModelLine line("--peer 198.18.1.1", seed);
        line.mtu = std::array{1500, 1420, 1300}[seed % 3];
        line.run(30s);
        line.ways[way].links = {{from_time(line.time, 50ms)}};
        line.ways[way].loss_if_large = 0.49;
        line.run(1s);
        for (int half_second = 0; half_second < 12; half_second++, line.run(500ms))
            EXPECT_GT(line.measured(way, "loss_ratio").value_or(1), 0.02) << seed << " at " << half_second;
        line.run(25s);
        // Of some 20 large probes that come that far, so this is over three standard errors.
        EXPECT_THAT(line.measured(way, "loss_ratio"), Optional(DoubleNear(0.49, 0.35))) << seed;
        EXPECT_EQ(line.measured(other_than(way), "loss_ratio").value_or(0), 0) << seed;
    }
}

TEST(Peers, ANameWithTwoAddressesIsUpWhileEitherWorks)
{
    ModelLine line;
    const auto [ipv4, ipv6] = std::pair(parse_address("198.18.1.1"), parse_address("2001:db8::2"));
    line.roster.resolve("198.18.1.1", {{ipv6, parse_address("2001:db8::1")}, {ipv4, parse_address(ModelLine::own)}},
                        line.time);
    for (const pm_address& broken : {ipv4, ipv6, ipv4}) {
        line.is_passed = [&](const Departure& probe) { return !same(probe.to.address, broken); };
        line.run(7s);
        EXPECT_EQ(line.path(outward)["peer_state"], "up");
        EXPECT_EQ(line.path(outward)["dst"], to_string(same(broken, ipv4) ? ipv6 : ipv4));
    }
}

TEST(Peers, OneWithOtherSettingsIsOnlyMeasured)
{
    ModelLine line;
    line.responder.rules.fingerprint++;
    line.ways[outward].links = {{from_time(line.time + 2s, 30ms), 1}};
    line.run(12s);
    EXPECT_EQ(line.path(outward)["state"], "inconsistent");
    EXPECT_EQ(line.path(outward)["price"], nullptr);
    EXPECT_THAT(line.measured(outward), Optional(DoubleNear(0.03, 0.003)));
}

TEST(Peers, ForgedReplayedAndCutOffMessagesChangeNoFigure)
{
    ModelLine plain(with_signals);
    ModelLine attacked(with_signals);
    attacked.on_answer = [&](const Message& answer, pricemark::Arrival arrival) {
        arrival.time += 50ms;
        arrival.tos ^= 3;
        Message forged = answer;
        forged.nonce++;
        attacked.deliver(forged.encode(), arrival);
        attacked.deliver(answer.encode(), arrival);
        // To the reflector: another's stream from the same address, with numbers far ahead.
        arrival.source = parse_address(ModelLine::own);
        arrival.time = attacked.time + attacked.far_offset;
        attacked.responder.answer({.flag = true, .ticket = answer.nonce, .train = 1U << 30}, arrival, true, {});
    };
    for (ModelLine* line : {&plain, &attacked}) {
        line->ways[outward] = {.links = {{from_time(line->time + 2s, 30ms), 1}}, .loss = 0.05};
        line->run(20s);
    }
    for (const Way way : directions)
        EXPECT_EQ(attacked.path(way), plain.path(way));
}

TEST(Peers, AnAnswerCountsOnlyWholeAndFromThePeersPort)
{
    ModelLine line;
    Departure probe;
    ASSERT_TRUE(line.roster.send_next([&] { return line.time + 1s; }, [&](const Departure& sent) { probe = sent; }));
    pricemark::Arrival arrival = {.source = probe.to.address, .source_port = probe.to.port, .time = line.time + 1s};
    const auto answer = line.responder.answer(probe.message, arrival, true, arrival.time).value().message.encode();
    EXPECT_FALSE(line.responder.answer(probe.message, arrival, true, arrival.time)) << "a copy has a delay of its own";
    line.deliver(std::span(answer).first(Message::size - 1), arrival);
    line.deliver(probe.message.encode(), arrival);
    line.deliver(answer, {.source = parse_address("198.18.1.2"), .source_port = probe.to.port});
    line.deliver(answer, {.source = probe.to.address, .source_port = 1});
    EXPECT_EQ(line.path(outward)["peer_state"], "starting");
    line.deliver(answer, arrival);
    EXPECT_EQ(line.path(outward)["peer_state"], "up");
}

BitRate rate_of_probing(ModelLine& line, Seconds length)
{
    const unsigned before = line.probes;
    line.run(length);
    return BitRate::of((line.probes - before) * 2 * 110.0, length); // a probe and its answer, on Ethernet and IPv6
}

TEST(Peers, ProbesAreFewOnACalmPathAndMoreWhileItChanges)
{
    ModelLine line(with_signals);
    line.run(11s);
    EXPECT_LT(2 * rate_of_probing(line, 60s).bits_per_second, 20e3) << "with the peer's own probes";
    line.ways[inward].links = {{from_time(line.time, 20ms)}};
    EXPECT_NEAR(rate_of_probing(line, 10s).bits_per_second, 44e3, 4e3);
    line.run(1s);
    EXPECT_LT(2 * rate_of_probing(line, 60s).bits_per_second, 20e3);
}

TEST(Peers, ManyStayUnderTheCapAndAllGetTheirTurn)
{
    std::string flags = "--peer-max-rate 400kbit";
    for (int i = 0; i < 200; i++)
        flags += fmt::format(" --peer 198.18.1.{}", i);
    ModelLine line(flags);
    for (int second = 0; second < 20; second++)
        EXPECT_THAT(rate_of_probing(line, 1s).bits_per_second, AllOf(Lt(412e3), testing::Gt(300e3))) << second;
    line.roster.for_each([&](const Peer& peer) { EXPECT_EQ(peer.state(line.time), PeerState::up); });
}

TEST(Peers, AReloadKeepsTheFiguresOfThoseThatStay)
{
    ModelLine line("--peer 198.18.1.1 --peer 198.18.1.2");
    line.run(5s);
    const Json before = line.path(outward);
    line.configure("--peer 198.18.1.1 --peer 198.18.1.3@EF");
    EXPECT_EQ(line.path(outward), before);
    EXPECT_FALSE(line.roster.contains(parse_address("198.18.1.2")));
    EXPECT_TRUE(line.roster.contains(parse_address("198.18.1.3")));
    line.configure("--peer 198.18.1.1 --full-scale 10ms");
    EXPECT_EQ(line.path(outward)["samples"], 0);
}

TEST(Peers, BadNamesAndTooManyAreRefused)
{
    const auto refusal = [](const std::string& flags) {
        return error_of([&] { settings_from<ReceiverSettings>("--dev in " + flags); });
    };
    for (const char* name : {"10.0.0.0/8", "a<b", "@46", "gw\"2"})
        EXPECT_THAT(refusal(fmt::format("--peer {}", name)), HasSubstr("is not a peer"));
    EXPECT_THAT(refusal("--peer 10.1"), HasSubstr("10.1"));
    EXPECT_THAT(refusal("--peer gw2@XY"), HasSubstr("is not a DSCP"));
    EXPECT_THAT(refusal("--peer gw2@EF --peer gw2@46"), HasSubstr("twice"));
    EXPECT_THAT(refusal("--peer a --peer b --peer-max-rate 1kbit"), HasSubstr("Raise --peer-max-rate"));
    std::string many;
    for (std::size_t i = 0; i <= PeerName::most; i++)
        many += fmt::format(" --peer h{}", i);
    EXPECT_THAT(refusal(many), HasSubstr("at most 4096"));
    many.clear();
    for (int i = 0; i < 10'000; i++)
        many += fmt::format("h{0}\nh{0}\n", i);
    const Scratch scratch;
    EXPECT_THAT(refusal("--peer-file " + scratch.write("peers", many)), HasSubstr("have 10000 hosts"));
}

} // namespace
} // namespace pricemark::test
