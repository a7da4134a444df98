// Whether the marks have found all that is measured, in virtual time.
#include "tests/support/models/model_tcp.h"

namespace pricemark::test {
namespace {

Json shown_of(const TcpModel& model, std::string_view flags = "--signals all")
{
    ModelTcp tcp(model, 1, flags);
    return tcp.at(12s).json({settings_from<SharedSettings>("--signals all")});
}

TEST(Unexplained, AQueueWithNoAgentEndsCalmAndTheSpareRate)
{
    const OverTime none = step_of(0s, 0s);
    Json calm = shown_of({.priced = none, .round_trip = 30ms, .sends = 1000});
    EXPECT_EQ(calm["signals"]["bottleneck"]["state"], "calm");
    EXPECT_TRUE(calm["signals"]["spare"]["value"].is_number());
    EXPECT_TRUE(calm["measured"]["finding"].is_null());

    Json path = shown_of({.queue = queue_of(55ms, 8s), .priced = none, .sends = 1000});
    EXPECT_NEAR(path["measured"]["unexplained_seconds"], 0.055, 0.002);
    EXPECT_THAT(path["measured"]["finding"], testing::MatchesRegex("5.* ms, at a link with no agent"));
    EXPECT_EQ(path["signals"]["bottleneck"]["state"], "elsewhere");
    EXPECT_TRUE(path["signals"]["spare"]["value"].is_null());
}

TEST(Unexplained, ALesserLinkWithAnAgentIsNotBlamed)
{
    Json path = shown_of({.queue = queue_of(60ms, 2s), .priced = queue_of(5ms, 2s), .sends = 1000});
    EXPECT_THAT(path["measured"]["finding"], HasSubstr("more than the marks show, at a link with no agent"));
    EXPECT_EQ(path["signals"]["bottleneck"]["state"], "elsewhere");
}

TEST(Unexplained, WhatLesserLinksMayHoldIsSaidToBeEither)
{
    Json path = shown_of({.queue = queue_of(50ms, 2s), .priced = queue_of(30ms, 2s), .sends = 1000});
    EXPECT_NEAR(path["measured"]["unexplained_seconds"], 0.02, 0.005);
    EXPECT_THAT(path["measured"]["finding"], HasSubstr("lesser links with agents or a link with no agent"));
    EXPECT_EQ(path["signals"]["bottleneck"]["link_id"], 7);
}

TEST(Unexplained, NothingIsOfAPricedQueueHoweverItMoves)
{
    const auto bursts = [](Seconds height, Seconds every, Seconds lasting) -> OverTime {
        return [=](Seconds time) { return std::fmod(time / every, 1) > 1 - lasting / every ? height : 0s; };
    };
    std::uint64_t seed = 0;
    for (const OverTime& queue :
         {queue_of(40ms, 5s, 20s), bursts(45ms, 400ms, 90ms), bursts(80ms, 8s, 2s), bursts(300ms, 8s, 2s)})
        for (const char* flags : {"", "--signals all"})
            for (const double sends : {30, 1000}) {
                ModelTcp tcp({.queue = queue, .priced = queue, .round_trip = 10ms, .sends = sends}, ++seed, flags);
                for (Seconds time = 1s; time < 40s; time += 250ms)
                    ASSERT_EQ(sentence_of(tcp.at(time).whole.value().findings), nullptr)
                        << seed << " at " << time.count();
            }
}

TEST(Unexplained, LightTrafficsBurstsAtAnAgentsLinkAreNotBlamedOnAnother)
{
    unsigned blamed = 0;
    for (std::uint64_t seed = 0; seed < 60; seed++) {
        Random random(seed);
        const Seconds height = 10ms + 40ms * random.uniform();
        const Seconds every = 200ms + 800ms * random.uniform();
        const OverTime queue = [=](Seconds time) {
            return time < 10s ? 0s : height * std::max(2 * std::fmod(time / every, 1) - 1, 0.0);
        };
        ModelTcp tcp({.queue = queue, .priced = queue, .sends = 20 + 60 * random.uniform()}, seed,
                     seed % 3 == 0 ? "--signals none" : "");
        for (Seconds time = 10s; time < 40s; time += 500ms)
            blamed += unsigned(tcp.at(time).whole.value().is_unexplained[WholePath::queue]);
    }
    fmt::print("{} of 3,600 readings\n", blamed);
    EXPECT_LE(blamed, 3);
}

TEST(Unexplained, LossAndCeAreWhereNoPricedLinkHasThem)
{
    const OverTime none = step_of(0s, 0s);
    Json lossy = shown_of({.priced = none, .round_trip = 10ms, .sends = 1000, .loss = 0.16});
    EXPECT_THAT(lossy["measured"]["finding"], HasSubstr("of packets are lost"));
    EXPECT_TRUE(lossy["signals"]["loss"]["value"].is_null());
    EXPECT_TRUE(lossy["signals"]["spare"]["value"].is_null());

    Json marked = shown_of({.priced = none, .sends = 1000, .ce = 0.1});
    EXPECT_NEAR(marked["measured"]["ce_ratio"], 0.1, 0.02);
    EXPECT_THAT(marked["measured"]["finding"], HasSubstr("get CE"));
    EXPECT_TRUE(marked["signals"]["spare"]["value"].is_null());

    const OverTime queue = queue_of(5ms, 1s);
    EXPECT_TRUE(shown_of({.queue = queue, .priced = queue, .sends = 1000, .ce = 0.1})["measured"]["finding"].is_null());
}

TEST(Unexplained, ALossyPathHasNoSpareRateWhileItsMarksGiveNoPrice)
{
    const OverTime flickering = [](Seconds time) { return std::fmod(time / 70ms, 1) > 0.8 ? 30ms : 0ms; };
    unsigned without_price = 0;
    for (std::uint64_t seed = 1; seed <= 20; seed++) {
        ModelTcp tcp({.queue = flickering, .priced = flickering, .round_trip = 10ms, .sends = 100, .loss = 0.16}, seed,
                     "--signals all");
        for (Seconds time = 2s; time < 10s; time += 250ms)
            if (const PathReport path = tcp.at(time); !path.estimate.has_price()) {
                without_price++;
                EXPECT_EQ(path.signals.of(Asked::spare).value().value, std::nullopt) << seed << " at " << time.count();
            }
    }
    EXPECT_GT(without_price, 20);
}

TEST(WithoutMarks, APathHasItsMeasuresAndNoPriceAndRanksByItsDelay)
{
    ModelTcp plain({.queue = queue_of(30ms, 2s)}, 1);
    const PathReport path = plain.at(6s);
    EXPECT_FALSE(path.estimate.has_price());
    for (const Seconds delay : {20ms, 40ms}) {
        ModelTcp priced({.queue = queue_of(delay, 2s), .priced = queue_of(delay, 2s)}, 1);
        EXPECT_EQ(path.is_worse_than(priced.at(6s)), delay < 30ms);
    }
}

} // namespace
} // namespace pricemark::test
