// `analyze` on captures of both directions of a connection, which are made here packet by packet.
#include <map>

#include "common/text/json.h"
#include "tests/support/captures.h"
#include "tests/support/models/model_tcp.h"

namespace pricemark::test {
namespace {

constexpr unsigned syn = 0x02;
constexpr unsigned ack = 0x10;

/// A capture at the sender, 198.18.0.1.
class Conversation {
public:
    struct Segment {
        bool is_senders = true;
        std::uint32_t sequence = 1;
        std::uint32_t acknowledged = 1;
        std::size_t size = 0;
        unsigned flags = ack;
        unsigned window = 65535;
        Bytes options = {};
    };

    explicit Conversation(std::size_t syn_data = 0, int version = 4) : version_(version)
    {
        add(0s, {.sequence = 0, .size = syn_data, .flags = syn});
        add(20ms, {.is_senders = false, .sequence = 0, .flags = syn | ack});
        add(20.1ms, {});
    }

    void add(Seconds time, const Segment& segment)
    {
        const std::array<std::string, 2> hosts = {version_ == 4 ? "198.18.0.1" : "2001:db8::1",
                                                  version_ == 4 ? "198.18.0.2" : "2001:db8::2"};
        const Bytes header = number(segment.is_senders ? 0x1b59'1b5a : 0x1b5a'1b59, 4) + number(segment.sequence, 4) +
                             number(segment.acknowledged, 4) +
                             number((5 + segment.options.size() / 4) << 12 | segment.flags, 2) +
                             number(segment.window, 2) + number(0, 4);
        const Packet packet = {.version = version_,
                               .ecn = not_ect,
                               .transport = header + segment.options + Bytes(segment.size, 0),
                               .src = hosts.at(segment.is_senders ? 0 : 1),
                               .dst = hosts.at(segment.is_senders ? 1 : 0)};
        frames_.emplace(std::uint64_t(time / 1us), packet.frame());
    }

    /// A segment every 10 ms from then on, each acknowledged by itself.
    void send(Seconds from, unsigned segments, const OverTime& queue = step_of(0s, 0s))
    {
        for (unsigned i = 0; i < segments; i++, next += 1448) {
            const Seconds time = from + i * 10ms;
            add(time, {.sequence = next, .size = 1448});
            add(time + 20ms + queue(time), {.is_senders = false, .acknowledged = next + 1448});
        }
    }

    [[nodiscard]] std::string file(unsigned copies = 1) const
    {
        std::string bytes = pcap_header(1);
        for (const auto& [time, frame] : frames_)
            for (unsigned copy = 0; copy < copies; copy++)
                bytes += pcap_record(time, frame, 96);
        return bytes;
    }

    [[nodiscard]] Json path(unsigned copies = 1) const
    {
        return Json::parse(run(pricemark("analyze - --json"), file(copies)).output)["paths"].at(0);
    }

    std::uint32_t next = 1;

private:
    int version_;
    std::multimap<std::uint64_t, Bytes> frames_;
};

TEST(WholeCapture, AQueueInItsMiddleHasItsFigurePercentilesAndEvent)
{
    for (const int version : {4, 6}) {
        Conversation talk(0, version);
        talk.send(30ms, 1700, queue_of(85ms, 5s, 12.4s));
        Json path = talk.path();
        EXPECT_EQ(path["wait"]["verdict"], "slow");
        EXPECT_NEAR(path["wait"]["seconds"], 0.085, 0.002);
        EXPECT_THAT(path["wait"]["text"],
                    testing::ContainsRegex("wait 8(5|4.9) ms for 7.* s of 17 s, on top of a round trip of 20"));
        EXPECT_NEAR(path["duration_seconds"], 17, 0.1);
        EXPECT_NEAR(path["measured"]["bits_per_second"], 1448 * 800, 2e4);
        EXPECT_LT(path["measured"]["distribution"]["p50"], 0.001);
        EXPECT_NEAR(path["measured"]["distribution"]["p90"], 0.085, 0.002);
        ASSERT_EQ(path["events"].size(), 1);
        EXPECT_NEAR(path["events"][0]["start_seconds"], 5.2, 0.3);
        EXPECT_NEAR(path["events"][0]["seconds"], 7.2, 0.4);
    }
}

TEST(WholeCapture, TheTableTheCsvAndThePlotNeedNoMarks)
{
    Conversation talk;
    talk.send(30ms, 1000, queue_of(85ms, 5s));
    const Scratch scratch;
    const Outcome outcome =
        run(pricemark(fmt::format("analyze - --csv {} --plot {}", scratch.path("csv"), scratch.path("plot.svg"))),
            talk.file());
    EXPECT_EQ(outcome.status, 0) << outcome.errors;
    EXPECT_THAT(outcome.output, AllOf(testing::ContainsRegex("198.18.0.2 +9.99 s +1.1[56] Mbit/s +8(5.0|4.9) ms"),
                                      HasSubstr("  from 5.")));
    EXPECT_THAT(read_file(scratch.path("csv")),
                AllOf(HasSubstr(",calm,"), testing::ContainsRegex(",0.08(5|49)[0-9]*,slow,11[0-9]{5},0.000000\n")));
    EXPECT_THAT(read_file(scratch.path("plot.svg")),
                AllOf(HasSubstr("wait, ms"), HasSubstr("rate, Mbit/s"), HasSubstr("loss, %")));
    EXPECT_EQ(run(pricemark("analyze - --plot " + scratch.path("empty.png")), pcap_header(1)).status, 0);
}

TEST(WholeCapture, WhatIsSentAgainIsLostUnlessADsackSaysOtherwise)
{
    for (const bool was_needless : {false, true}) {
        Conversation talk;
        for (int round = 0; round < 8; round++) {
            const Seconds start = 30ms + round * 1s;
            talk.send(start, 49);
            for (const Seconds time : {start + 500ms, start + 720ms})
                talk.add(time, {.sequence = talk.next, .size = 1448});
            const Bytes dsack = number(0x0101'050a, 4) + number(talk.next, 4) + number(talk.next + 1448, 4);
            talk.add(
                start + 740ms,
                {.is_senders = false, .acknowledged = talk.next += 1448, .options = was_needless ? dsack : Bytes()});
        }
        Json path = talk.path();
        EXPECT_DOUBLE_EQ(path["measured"]["loss_ratio"], was_needless ? 0 : 8.0 / 408);
        EXPECT_EQ(path["wait"]["verdict"], "calm") << "the wait for a timeout is no queue";
    }
}

TEST(WholeCapture, FastOpenKeepalivesWindowProbesAndAMirrorsCopiesAreNoLoss)
{
    Conversation talk(500); // which is refused, and so sent again
    talk.send(30ms, 300);
    talk.add(3.1s, {.is_senders = false, .acknowledged = talk.next, .window = 0});
    for (Seconds time = 3.3s; time < 12s; time += 500ms) {
        talk.add(time, {.sequence = time < 6s ? talk.next - 1 : talk.next, .size = 1});
        talk.add(time + 20ms, {.is_senders = false, .acknowledged = talk.next, .window = 0});
    }
    talk.add(12s, {.is_senders = false, .acknowledged = talk.next});
    talk.send(12.01s, 400);
    for (const unsigned copies : {1, 2}) {
        Json path = talk.path(copies);
        EXPECT_EQ(path["measured"]["loss_ratio"], 0) << copies;
        EXPECT_EQ(path["wait"]["verdict"], "calm") << path["wait"];
    }
}

TEST(WholeCapture, ASendersOddClockIsNoQueueEvenIfItAnswersLateEveryTime)
{
    for (const auto& [tick, pause] : {std::pair<Seconds, Seconds>{1024us, 0s}, {1ms, 3s}}) {
        Conversation talk;
        std::uint32_t echo = 0;
        for (unsigned i = 0; i < 400; i++, talk.next += 1000) {
            const Seconds time = 30ms + i * 40ms + (i >= 200 ? pause : 0s);
            const auto stamp = std::uint32_t((30ms + i * 40ms) / tick);
            const auto stamps = [](std::uint32_t value, std::uint32_t echoed) {
                return number(0x0101'080a, 4) + number(value, 4) + number(echoed, 4);
            };
            talk.add(time, {.sequence = talk.next, .size = 1000, .flags = ack | 0x08, .options = stamps(stamp, echo)});
            echo = std::uint32_t(9000 + time / 1ms);
            talk.add(time + 20ms,
                     {.is_senders = false, .acknowledged = talk.next + 1000, .options = stamps(echo, stamp)});
        }
        Json path = talk.path();
        EXPECT_EQ(path["wait"]["verdict"], "calm") << path["wait"];
        EXPECT_TRUE(path["events"].empty());
    }
}

} // namespace
} // namespace pricemark::test
