#include <linux/pkt_sched.h>

#include "agent/link_pricer.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

constexpr BitRate megabyte_a_second{8e6};

/// A queue of 1,000-byte packets that is read every 10 ms.
class Pricing : public testing::Test {
protected:
    void start(std::string_view flags, std::optional<BitRate> rate = megabyte_a_second)
    {
        settings = settings_from<AgentSettings>(fmt::format("--dev out --to any {}", flags));
        pricer.emplace(settings, "out");
        queue.least_rate = queue.most_rate = rate;
        step(0, 0);
    }

    std::optional<double> step(unsigned sent, unsigned backlog, unsigned dropped = 0, int times = 1)
    {
        for (int i = 0; i < times; i++) {
            queue.counters.sent_packets += sent;
            queue.counters.sent_bytes += 1000ULL * sent;
            queue.counters.dropped_packets += dropped;
            queue.counters.backlog_bytes = 1000ULL * backlog;
            reading = pricer->update({"tbf", {queue}, ""}, time += 10ms);
        }
        return reading.price;
    }

    static auto near(double price) { return testing::Optional(testing::DoubleNear(price, 1e-3)); }

    AgentSettings settings;
    std::optional<LinkPricer> pricer;
    Queue queue;
    Seconds time{};
    LinkReading reading;
};

TEST_F(Pricing, DelayIsBacklogOverRateUpToFullScale)
{
    start("");
    EXPECT_THAT(step(10, 25), near(0.25));
    EXPECT_THAT(step(10, 500), near(1));
    start("--rate 16mbit --full-scale 50ms");
    EXPECT_THAT(step(10, 25), near(0.25));
}

TEST_F(Pricing, AVirtualQueueRisesBeforeARealOne)
{
    start("--law virtual-queue --target 0.8");
    EXPECT_THAT(step(8, 0, 0, 50), near(0));
    EXPECT_THAT(step(9, 0, 0, 20), near(0.2)); // 1 ms too much in each step
    EXPECT_THAT(step(0, 0, 0, 2), near(0.04));
    EXPECT_THAT(step(10, 0, 10), near(0.16)); // what was dropped had arrived too
}

TEST_F(Pricing, RemRisesWhileABacklogStands)
{
    start("--law rem --target 1");
    // 20 ms of backlog arrives once, and then counts 10 * 20 ms * 10 ms = 2 ms in each step.
    EXPECT_THAT(step(10, 20, 0, 5), near(0.3));
}

TEST_F(Pricing, UtilisationAndLossAreRatiosThatFade)
{
    start("--law utilisation --full-scale 100%");
    EXPECT_THAT(step(6, 0, 0, 100), near(0.6));
    start("--law loss --full-scale 50%");
    EXPECT_THAT(step(9, 0, 1, 100), near(0.2));
    EXPECT_THAT(step(0, 0, 0, 200), near(0));
}

TEST_F(Pricing, CountersMayWrap)
{
    queue.counters = {1ULL << 40, UINT32_MAX - 20, UINT32_MAX - 2, 0};
    start("--law loss --full-scale 100%");
    for (int i = 0; i < 5; i++)
        EXPECT_THAT(step(9, 0, 1), near(0.1));
}

TEST_F(Pricing, AResetIsNotABurst)
{
    start("--law virtual-queue");
    step(5, 0, 0, 100);
    queue.counters = {};
    EXPECT_THAT(step(5, 0), near(0));
    EXPECT_THAT(step(5, 0), near(0));
}

TEST_F(Pricing, AnUnknownRateIsMeasuredOnlyWhileTheQueueIsBusy)
{
    start("", std::nullopt);
    EXPECT_THAT(step(1, 0, 0, 100), near(0));
    EXPECT_THAT(reading.problem, HasSubstr("no known rate"));
    EXPECT_EQ(step(20, 40), std::nullopt);
    EXPECT_THAT(step(20, 40, 0, 10), near(0.2));
    step(1, 0, 0, 100);
    EXPECT_THAT(step(20, 80), near(0.4));
    EXPECT_EQ(reading.problem, "");
}

Qdisc qdisc(const char* kind, std::uint32_t handle, std::uint32_t parent, std::uint64_t backlog,
            std::optional<BitRate> rate = {})
{
    return {kind, handle, parent, {0, 0, 0, backlog}, rate, rate};
}

TEST(FindQueues, UnshapedChildrenOfMqShareTheWire)
{
    const auto found =
        find_queues({qdisc("mq", 0, TC_H_ROOT, 30), qdisc("fq_codel", 0, 1, 10), qdisc("fq_codel", 0, 2, 20)}, {}, {});
    ASSERT_EQ(found.queues.size(), 1);
    EXPECT_EQ(found.queues[0].counters.backlog_bytes, 30);
}

TEST(FindQueues, AnHtbLinkIsAsFastAsItsTopClasses)
{
    const auto classes = [] {
        return std::vector{qdisc("htb", 0x10001, TC_H_ROOT, 0, BitRate{10}),
                           qdisc("htb", 0x10002, TC_H_ROOT, 0, BitRate{5}),
                           qdisc("htb", 0x10010, 0x10001, 7, BitRate{3})};
    };
    const std::vector root = {qdisc("htb", 0x10000, TC_H_ROOT, 7)};
    EXPECT_EQ(find_queues(root, classes, {}).queues.at(0).most_rate, BitRate{15});
    EXPECT_EQ(find_queues(root, classes, 0x10001).queues.at(0).counters.backlog_bytes, 7);
    EXPECT_THAT(find_queues(root, classes, parse_class_id("1:2a")).problem, HasSubstr("no htb class 1:2a"));
}

} // namespace
} // namespace pricemark::test
