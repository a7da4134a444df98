#include <random>

#include "bpf/receiver/flows/flow_set.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

class FlowSet : public testing::Test {
protected:
    static constexpr std::uint32_t ticks_in_second = 250;

    /// Whether the packet's flow has a place.
    bool arrive(std::uint16_t port, std::uint32_t tick, pm_claim claim = PM_MARKED_CLAIM)
    {
        pm_flow_key key{};
        key.id.src_port = port;
        return pm_place_for_packet(&set_, &key, pm_hash_of_flow(&key), claim, claim == PM_MARKED_CLAIM, ticks_in_second,
                                   tick) >= 0;
    }

    [[nodiscard]] bool holds(std::uint16_t port) const
    {
        return std::ranges::any_of(set_.flows, [&](const pm_flow& flow) { return flow.key.id.src_port == port; });
    }

private:
    pm_flow_set set_{};
};

TEST_F(FlowSet, AFlowKeepsItsPlaceForTheRestOfItsTick)
{
    for (std::uint16_t port = 1; port <= PM_FLOWS_IN_SET; port++)
        ASSERT_TRUE(arrive(port, 0));
    EXPECT_FALSE(arrive(9, 0));
    EXPECT_TRUE(arrive(9, 1));
}

TEST_F(FlowSet, ABusyFlowGetsInAndStaysDuringAFlood)
{
    std::mt19937 random(1);
    std::uint16_t stranger = 100;
    for (std::uint32_t tick = 0; tick < 100; tick++) {
        for (int packet = 0; packet < 100; packet++)
            arrive(tick > 0 && random() % 20 == 0 ? 1 : stranger++, tick);
        EXPECT_TRUE(tick < 50 || holds(1)) << tick;
    }
}

TEST_F(FlowSet, AnEstablishedFlowGivesWayOnlyAfterAnIdleSecond)
{
    for (unsigned packet = 0; packet < PM_FLOWS_IN_SET * PM_ESTABLISHED; packet++)
        ASSERT_TRUE(arrive(1 + packet % PM_FLOWS_IN_SET, 0));
    EXPECT_FALSE(arrive(9, ticks_in_second));
    EXPECT_TRUE(arrive(9, ticks_in_second + 1));
}

TEST_F(FlowSet, FlowsWithoutMarksGiveWayAndPushNoneOut)
{
    for (unsigned packet = 0; packet < PM_FLOWS_IN_SET * PM_ESTABLISHED; packet++)
        ASSERT_TRUE(arrive(11 + packet % PM_FLOWS_IN_SET, 0, PM_PLAIN_CLAIM));
    for (std::uint16_t port = 1; port < PM_FLOWS_IN_SET; port++)
        ASSERT_TRUE(arrive(port, 0));
    for (std::uint32_t tick = 1; tick < 10 * ticks_in_second; tick++)
        arrive(std::uint16_t(100 + tick), tick, PM_PLAIN_CLAIM);
    for (std::uint16_t port = 1; port < PM_FLOWS_IN_SET; port++)
        EXPECT_TRUE(holds(port)) << port;
}

} // namespace
} // namespace pricemark::test
