#include "agent/fillers/link_fillers.h"
#include "common/text/address.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

Origin between(unsigned source, unsigned destination)
{
    return {pm_ipv4(PM_BIG32(0x0a000000U + source)), pm_ipv4(PM_BIG32(0x0b000000U + destination))};
}

/// 20,000 packets of equal weight, each from `draw`.
Json largest_of(const std::function<Origin(unsigned number)>& draw, unsigned seed = 1)
{
    std::mt19937 random(seed);
    Tally tally;
    for (int i = 0; i < 20'000; i++)
        tally.add(draw(unsigned(random() % 1'000'000)), 1, 0s);
    return json_of(tally.largest());
}

TEST(Tally, FindsOneHeavyHostAmongTenThousandAndListsNoLightOne)
{
    for (unsigned seed = 1; seed <= 5; seed++) {
        const Json found = largest_of([](unsigned n) { return between(n % 10 == 0 ? 1 : 2 + n / 100, 1); }, seed);
        ASSERT_EQ(found.size(), 1) << found;
        EXPECT_EQ(found[0]["src"], "10.0.0.1");
        EXPECT_NEAR(found[0]["share"], 0.1, 0.015); // 3 deviations of the draw, and one place of the 128
    }
}

TEST(Tally, AHostWithManyPeersIsNotHiddenBehindASmallerPair)
{
    Json found = largest_of([](unsigned n) { return n % 5 == 0 ? between(1, 1) : between(2, 2 + n / 100); });
    ASSERT_EQ(found.size(), 2) << found;
    EXPECT_EQ(found[0]["src"], "10.0.0.2");
    EXPECT_TRUE(found[0]["dst"].is_null());
    EXPECT_NEAR(found[0]["share"], 0.8, 0.02);

    found = largest_of([](unsigned n) { return between(n / 100, 7); });
    ASSERT_EQ(found.size(), 1) << found;
    EXPECT_TRUE(found[0]["src"].is_null());
    EXPECT_EQ(found[0]["dst"], "11.0.0.7");
    EXPECT_EQ(largest_of([](unsigned n) { return between(n / 100, n / 100); }), Json::array());
}

TEST(LinkFillers, ABurstThatComesWholeBetweenTwoReadingsIsBlamedAndThenForgotten)
{
    LinkFillers fillers;
    auto read = [&, time = 100s + Seconds()](Seconds wait, double burst_bytes) mutable {
        std::vector<Drawn> packets = {{between(1, 9), 1000}};
        if (burst_bytes > 0)
            packets.push_back({between(2, 9), burst_bytes});
        fillers.add(packets, {wait, wait}, wait > 0s, time += 5ms);
    };
    for (int i = 0; i < 1000; i++)
        read(0s, 0);
    EXPECT_TRUE(fillers.now().empty());
    EXPECT_EQ(json_of(fillers.users())[0]["src"], "10.0.0.1");
    for (int left = 45; left > 0; left -= 5)
        read(left * 1ms, left == 45 ? 280'000 : 0);
    for (int i = 0; i < 5000; i++)
        read(0s, 0);
    EXPECT_EQ(json_of(fillers.now())[0]["src"], "10.0.0.2");
    EXPECT_GT(fillers.now()[0].share, 0.9);
    for (int i = 0; i < 1100; i++)
        read(0s, 0);
    EXPECT_TRUE(fillers.now().empty());
}

TEST(LinkFillers, ClassesAreToldByTheirWaitsUnlessThoseAreAlike)
{
    const auto follow = [](Seconds second_wait, std::uint32_t known) {
        LinkFillers fillers;
        for (Seconds time = 100s; time < 101s; time += 5ms)
            fillers.add({{between(1, 1), 1000, known * 1, 22ms}, {between(2, 2), 1000, known * 2, second_wait}},
                        {second_wait, 20ms, 0, 0, {{1, 20ms}, {2, second_wait}}}, true, time);
        return fillers;
    };
    const auto only_filler = [](const LinkFillers& fillers, std::uint32_t id) {
        const auto found = fillers.of_class(id);
        return found && found->size() == 1 ? to_string(found->at(0).example.src) : "not known";
    };
    for (const LinkFillers& fillers : {follow(60ms, 0), follow(23ms, 1)}) {
        EXPECT_EQ(only_filler(fillers, 1), "10.0.0.1");
        EXPECT_EQ(only_filler(fillers, 2), "10.0.0.2");
    }
    EXPECT_EQ(follow(23ms, 0).of_class(1), std::nullopt);
    EXPECT_NEAR(follow(66ms, 0).now()[0].share, 0.75, 0.01);
}

TEST(LinkFillers, AFastFlowInAnEmptyClassIsNotBlamedForAnothersQueue)
{
    LinkFillers fillers;
    for (Seconds time = 100s; time < 101s; time += 5ms)
        fillers.add({{between(1, 1), 600, 0, 50ms}, {between(2, 2), 600'000, 0, 0.1ms}, {between(3, 3), 1000}},
                    {50ms, 1ms, 0, 0, {{1, 50ms}}}, true, time);
    const Json found = json_of(fillers.of_class(1).value());
    ASSERT_EQ(found.size(), 1) << found;
    EXPECT_EQ(found[0]["src"], "10.0.0.1");
}

} // namespace
} // namespace pricemark::test
