#include "receiver/balancing/weights.h"

#include <deque>
#include <numeric>

#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

/// A balancer that asks twice a second for two backends.
class Balancing : public testing::Test {
protected:
    void ask(std::optional<Seconds> first, std::optional<Seconds> second, Seconds length = 500ms)
    {
        for (const Seconds end = time + length; time < end; time += 500ms)
            given = {weigh("a", first, time), weigh("b", second, time + 250ms)};
    }
    unsigned weigh(const char* host, std::optional<Seconds> delay, Seconds at, const char* pool = "")
    {
        return weights.weigh(pool, host, delay ? std::optional(Weights::Queue{*delay}) : std::nullopt, at).value();
    }
    [[nodiscard]] double share() const { return double(given[0]) / (given[0] + given[1]); }

    Weights weights;
    Seconds time = 100s;
    std::array<unsigned, 2> given = {100, 100};
};

TEST_F(Balancing, AnothersQueueIsAvoidedAndItsPathUsedAgainOnceItHasCleared)
{
    for (const Seconds queue : {20ms, 200ms}) {
        ask(0.1ms, 0.2ms, 30s);
        EXPECT_THAT(given, testing::ElementsAre(100, 100));
        ask(queue, 0.2ms, 4.5s);
        EXPECT_LT(share(), 0.1);
        ask(queue, 0.2ms, 60s);
        EXPECT_THAT(given, testing::ElementsAre(Weights::least, 100));
    }
}

TEST_F(Balancing, WhereAllAreQueuedEachKeepsAShareAndTheBestHasTheFullWeight)
{
    ask(100ms, 0ms, 10s);
    ask(100ms, 110ms, 30s);
    EXPECT_THAT(given, testing::ElementsAre(100, 100));
    ask(200ms, 50ms, 30s);
    EXPECT_THAT(given, testing::ElementsAre(25, 100));
    ask(0ms, 200ms, 5s);
    EXPECT_EQ(given[0], 100);
}

TEST_F(Balancing, WhatHasNoProbesOrNoRivalHasTheFullWeight)
{
    ask(100ms, 0ms, 10s);
    EXPECT_EQ(weigh("a", 100ms, time, "other pool"), 100);
    ask(100ms, std::nullopt, 1s);
    EXPECT_THAT(given, testing::ElementsAre(100, 100));
    ask(100ms, 0ms, 10s);
    ask(std::nullopt, 0ms);
    EXPECT_THAT(given, testing::ElementsAre(100, 100));
}

TEST_F(Balancing, AQueueThatMayBeLongerGetsNoWeightButTheLeast)
{
    std::optional<unsigned> weight;
    for (const Seconds end = time + 5s; !weight && time < end; time += 500ms) {
        weigh("b", 0s, time);
        weight = weights.weigh("", "a", Weights::Queue{30ms, false}, time);
    }
    EXPECT_EQ(weight, Weights::least);
}

TEST_F(Balancing, WhatMayBeALongerRouteGetsOnlyTheFirstCut)
{
    ask(0ms, 0ms, 5s);
    for (const Seconds end = time + 15s; time < end; time += 500ms) {
        EXPECT_THAT(weights.weigh("", "a", Weights::Queue{0ms, false, 30ms}, time),
                    testing::Optional(AllOf(testing::Ge(85), testing::Lt(95))));
        weigh("b", 0ms, time);
    }
}

TEST_F(Balancing, ItsOwnLoadSettlesJustUnderThePathsRoom)
{
    // The room is a share of all requests. What a full buffer drops may come again, and so outlast a cut.
    for (const auto& [room, most] :
         {std::pair<double, Seconds>(0.15, 200ms), {0.3, 200ms}, {0.45, 200ms}, {0.2, 10s}, {0.3, 10s}, {0.4, 10s}}) {
        weights = {};
        given = {100, 100};
        Seconds queue{};
        std::deque<Seconds> measured(7); // a mean that trails, as the peers' does
        std::vector<unsigned> settled;
        for (int tenth = 0; tenth < 1200; tenth++) {
            queue = std::clamp<Seconds>(queue + 100ms * (share() / room - 1), 0s, most);
            measured.pop_front();
            measured.push_back(std::min<Seconds>(queue, 200ms));
            if (tenth % 5 == 0)
                ask(std::reduce(measured.begin(), measured.end() - 2) / 5, 0ms);
            if (tenth >= 400)
                settled.push_back(given[0]);
        }
        const auto [lowest, highest] = std::ranges::minmax(settled);
        EXPECT_GE(lowest, 0.75 * highest) << room;
        EXPECT_NEAR(highest / (100.0 + highest), room, 0.1 * room);
    }
}

} // namespace
} // namespace pricemark::test
