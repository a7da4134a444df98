#include "tests/support/queues.h"

namespace pricemark::test {
namespace {

class Queues : public QueueTest {
protected:
    void add_htb() const
    {
        tc("qdisc add dev out root handle 1: htb default 10");
        tc("class add dev out parent 1: classid 1:1 htb rate 20mbit");
    }

    /// ECT datagrams at a fixed rate, which takes no notice of loss.
    [[nodiscard]] Iperf datagrams(const char* rate) const
    {
        return {chain->sender(), chain->receiver(), chain->receiver_address(),
                fmt::format("-u -S 2 -l 1000 -b {}", rate), 5300};
    }

    static testing::AssertionResult price_enters(const Service& agent, double least, double most)
    {
        const auto within = [&] {
            const double price = metric(agent, "pricemark_link_price").value_or(-1);
            return price >= least && price <= most;
        };
        return eventually(within) ? testing::AssertionSuccess() : testing::AssertionFailure() << agent.status();
    }
};

TEST_F(Queues, TheReceiversDelayAgreesWithPingAndFallsWhenTheLoadStops)
{
    tc("qdisc add dev out root tbf rate 20mbit burst 4000 latency 60ms");
    const Service agent = start(router(), "agent --dev out --to any");
    const Service receiver = start(chain->receiver(), "receiver --dev in");
    const Flow light(chain->sender(), chain->receiver(), chain->receiver_address(),
                     {.max_rate = BitRate{2e6}, .segment_bytes = 500});
    {
        const Iperf overload = datagrams("25M");
        ASSERT_TRUE(price_enters(agent, 0.58, 1));
        ASSERT_TRUE(has_followed_a_rise(receiver, 0.5));
        const auto [pinged, estimated] = ping_beside(receiver, "pricemark_path_delay_seconds");
        EXPECT_GT(pinged, 0.05) << "the queue is not full";
        EXPECT_NEAR(estimated, pinged, 0.15 * pinged);
    }
    ASSERT_TRUE(eventually([&] { return metric(receiver, "pricemark_path_price").value_or(1) < 0.02; }));
    EXPECT_LT(ping_beside(receiver, "pricemark_path_delay_seconds").second, 0.002);
}

TEST_F(Queues, HtbAsALink)
{
    add_htb();
    tc("class add dev out parent 1:1 classid 1:10 htb rate 5mbit ceil 20mbit");
    expect_delay_as_ping();
}

TEST_F(Queues, AnHtbClassThatBorrows)
{
    add_htb();
    tc("class add dev out parent 1:1 classid 1:10 htb rate 2mbit ceil 100mbit");
    expect_delay_as_ping("--class 1:10");
}

TEST_F(Queues, AnHtbLeafSendsAtItsOwnRateWhateverItsParents)
{
    tc("qdisc add dev out root handle 1: htb default 10");
    tc("class add dev out parent 1: classid 1:1 htb rate 5mbit");
    tc("class add dev out parent 1:1 classid 1:10 htb rate 20mbit");
    expect_delay_as_ping();

    tc("class add dev out parent 1:1 classid 1:11 htb rate 20mbit");
    const Service agent = start(router(), "agent --dev out --to any --law utilisation --full-scale 100%");
    const Iperf load = datagrams("10M");
    EXPECT_TRUE(price_enters(agent, 0.25, 0.27)); // of the 40 Mbit/s that the two leaves are promised
}

TEST_F(Queues, AnInnerHtbClass)
{
    add_htb();
    tc("class add dev out parent 1:1 classid 1:2 htb rate 10mbit");
    tc("class add dev out parent 1:2 classid 1:10 htb rate 1mbit ceil 20mbit");
    expect_delay_as_ping("--class out=1:2");
}

TEST_F(Queues, TheChildrenOfMq)
{
    tc("qdisc add dev out root handle 1: mq");
    router().run("ethtool -L out tx 2");
    tc("qdisc replace dev out parent 1:1 tbf rate 20mbit burst 4000 latency 200ms");
    tc("qdisc replace dev out parent 1:2 tbf rate 20mbit burst 4000 latency 200ms");
    const Service agent = start(router(), "agent --dev out --to any");
    const Flow flow = load(150'000);
    ASSERT_TRUE(eventually([&] { return flow.received_bytes() > 1e6; }));
    // The flow fills one child, which drains at its own rate and not at that of both.
    const Json link = agent.status()["links"][0];
    EXPECT_GT(link["backlog_bytes"], 50'000);
    EXPECT_NEAR(link["delay_seconds"].get<double>(), link["backlog_bytes"].get<double>() * 8 / 20e6, 0.002) << link;
}

TEST_F(Queues, MqWithOnlySomeChildrenShaped)
{
    router().run("ip link del out");
    join_hosts(router(), "out", chain->receiver(), "in", "numtxqueues 4 numrxqueues 4");
    tc("qdisc add dev out root handle 1: mq");
    tc("qdisc replace dev out parent 1:1 tbf rate 20mbit burst 4000 latency 200ms");
    for (const auto& [flags, rate] : {std::pair{"", 20e6}, {"--rate 100mbit", 100e6}}) {
        const Service agent = start(router(), fmt::format("agent --dev out --to any --law virtual-queue {}", flags));
        ASSERT_TRUE(eventually([&] { return metric(agent, "pricemark_link_price") == 0; })) << agent.status();
        EXPECT_EQ(agent.status()["links"][0]["rate_bits_per_second"], rate);
        EXPECT_EQ(agent.status()["links"][0]["problem"], nullptr);
    }
}

TEST_F(Queues, ALinkWithNoQueueOrNoRateSaysSo)
{
    const Service agent =
        start(router(), "agent --dev out in --to any --law utilisation --full-scale 100% --rate in=1mbit");
    const auto said = [&](const char* text) {
        return eventually([&] { return agent.process().errors().find(text) != std::string::npos; });
    };
    EXPECT_TRUE(said("out has no queue"));
    EXPECT_EQ(metric(agent, "pricemark_link_price"), std::nullopt);
    tc("qdisc add dev out root pfifo");
    tc("qdisc add dev in root bfifo");
    EXPECT_TRUE(said("out has no known rate"));
    EXPECT_TRUE(eventually([&] { return metric(agent, "pricemark_link_price", "dev=\"in\"").has_value(); }));
    EXPECT_EQ(metric(agent, "pricemark_link_price", "dev=\"out\""), std::nullopt);
}

TEST_F(Queues, EachLawAnswersARealLoad)
{
    // iperf3 counts payload, and the queue also the 42 bytes of headers before each 1,000.
    const std::vector<std::tuple<const char*, const char*, double, double>> cases = {
        {"utilisation --full-scale 100%", "10M", 0.51, 0.53},
        {"loss --full-scale 100%", "30M", 0.35, 0.37},
        {"virtual-queue --target 0.5", "14M", 1, 1},
        {"rem", "25M", 1, 1},
    };
    chain->shape(1, {20e6}, 20ms);
    for (const auto& [law, rate, least, most] : cases) {
        SCOPED_TRACE(law);
        const Service agent = start(router(), fmt::format("agent --dev out --to any --law {}", law));
        {
            const Iperf load = datagrams(rate);
            ASSERT_TRUE(load.flows());
            EXPECT_TRUE(price_enters(agent, least, most));
        }
        EXPECT_TRUE(price_enters(agent, 0, 0.01));
    }
}

} // namespace
} // namespace pricemark::test
