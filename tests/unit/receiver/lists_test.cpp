// TCP through rx-gro-list, which leaves all but the first packet of a list unmarked.
#include "tests/support/models/marks.h"

namespace pricemark::test {
namespace {

class GroLists : public testing::Test {
protected:
    static constexpr unsigned length = 44;

    void arrive(std::uint16_t id, unsigned place)
    {
        pm_transport transport{};
        transport.size = 1000;
        transport.sequence = (id * length + place) * transport.size;
        pm_sample sample{};
        sample.threshold = golden_threshold(id);
        sample.segments = sample.shares_id = 1;
        sample.marked = std::uint8_t(place == 0 && is_due(id, 0.6));
        sample.links = PM_ANY_LINK;
        pm_take_sample(&path, &flow, &estimation, PM_RULE_DMTM, &transport, &sample, 0);
    }

    [[nodiscard]] double price() const { return pm_level_to_act_on(&flow, &path) / 65536.0; }

    pm_estimation estimation = EstimationSettings().for_ticks(1ms);
    pm_path path{};
    pm_flow flow{};
};

TEST_F(GroLists, WhoseFirstPacketsAreLostDoNotLowerThePrice)
{
    for (std::uint16_t id = 0; id < 2000; id++) {
        for (unsigned place = id % 10 == 9 ? 1 : 0; place < length; place++)
            arrive(id, place);
        ASSERT_TRUE(id < 300 || std::abs(price() - 0.6) < 0.01) << id << " " << price();
    }
}

TEST_F(GroLists, ThatTwoCpusDeliverAtOnceDoNotLowerThePrice)
{
    for (std::uint16_t id = 0; id < 2000; id += 2) {
        const bool is_mixed = id % 20 == 18;
        for (unsigned i = 0; i < 2 * length; i++)
            arrive(std::uint16_t(id + (is_mixed ? i % 2 : i / length)), is_mixed ? i / 2 : i % length);
        ASSERT_TRUE(id < 300 || std::abs(price() - 0.6) < 0.01) << id << " " << price();
    }
}

TEST(HeadsCheck, ASuspicionByChanceEndsWhenBurstsComeMarkedWhole)
{
    pm_heads_check check{};
    for (int i = 0; i < 3; i++)
        pm_check_heads(&check, PM_HEAD_MARKED, PM_NO_GAP);
    EXPECT_TRUE(pm_heads_are_suspect(&check));
    for (int i = 0; i < 2; i++)
        pm_check_heads(&check, PM_BOTH_MARKED, PM_NO_GAP);
    EXPECT_FALSE(pm_heads_are_suspect(&check));
}

} // namespace
} // namespace pricemark::test
