// Under the delay law, each packet gets the delay of the queue that it waits in.
#include <csignal>

#include "tests/support/customers.h"

namespace pricemark::test {
namespace {

class OwnQueue : public CustomersTest {
protected:
    void add_two_customers(bool filtered = true) const
    {
        add_customers(
            2, [](unsigned) { return 5; }, filtered);
    }

    void expect_busy_and_idle(pm_family family = PM_IPV4)
    {
        const std::array to = {customer(0, family), customer(1, family)};
        expect_as_ping({{&bulk(to[0]), to[0], true}, {&trickle(to[1]), to[1], false}});
    }

    [[nodiscard]] Json link() const { return agent->status()["links"][0]; }
    [[nodiscard]] bool holds_tracepoint() const
    {
        const std::filesystem::directory_iterator all(fmt::format("/proc/{}/fdinfo", agent->process().pid()));
        return std::ranges::any_of(all, [](const auto& each) {
            return read_file(each.path()).find("net_dev_start_xmit") != std::string::npos;
        });
    }

    [[nodiscard]] bool agent_says(const char* text) const
    {
        return eventually([&] { return agent->process().errors().find(text) != std::string::npos; });
    }
};

TEST_F(OwnQueue, ABusyAndAnIdleCustomer)
{
    add_two_customers();
    start_daemons();
    expect_busy_and_idle();
    EXPECT_EQ(link()["method"], "timing");
    EXPECT_EQ(link()["problem"], nullptr);

    const auto [pinged, exported] =
        test::ping_beside(chain->sender(), customer(0), *agent, "pricemark_class_delay_seconds");
    EXPECT_NEAR(exported, pinged, 0.2 * pinged);
    EXPECT_THAT(run(router(), pricemark("status")).output,
                testing::ContainsRegex("htb, 2 classes, timed.*\n  class 1:100 .* 5 Mbit/s\n  class 1:101 "));
    EXPECT_THAT(run(router(), pricemark("doctor --dev out")).output, HasSubstr("its flow's timed packets"));
}

// The wait saws by the time that one packet takes. The flow's next packet comes at its lowest, and ping at any time.
TEST_F(OwnQueue, PacketsAsLargeAsHalfOfTheQueueGetADelayWithinItsSwing)
{
    add_two_customers();
    start_daemons();
    chain->sender().sysctl("ipv4/tcp_tso_rtt_log", "9"); // the default
    const Flow large(chain->sender(), chain->receiver(), customer(0), {.window_bytes = 40'000});
    ASSERT_TRUE(shows_price(large, 0.3, 1));
    const auto [pinged, shown] =
        test::ping_beside(chain->sender(), customer(0), *receiver, "pricemark_path_delay_seconds");
    EXPECT_THAT(shown, AllOf(testing::Gt(0.8 * large.round_trip().count()), testing::Lt(1.2 * pinged)));
}

TEST_F(OwnQueue, OnIpv6FromXdpWithTheUnitsRights)
{
    add_two_customers();
    agent =
        Service(router(), unprivileged(pricemark("agent --dev out --to any --hook xdp --ingress in"), daemon_rights));
    receiver = start(chain->receiver(), "receiver --dev in --per-flow");
    expect_busy_and_idle(PM_IPV6);
}

TEST_F(OwnQueue, ACallInAPriorityClassBesideBulkTrafficBetweenTheSameHosts)
{
    tc_batch("qdisc add dev out root handle 1: htb default 20\n"
             "class add dev out parent 1: classid 1:1 htb rate 20mbit\n"
             "class add dev out parent 1:1 classid 1:10 htb rate 5mbit ceil 20mbit prio 0\n"
             "class add dev out parent 1:1 classid 1:20 htb rate 15mbit ceil 20mbit prio 1\n"
             "filter add dev out parent 1: protocol ip u32 match ip dsfield 0xb8 0xfc flowid 1:10");
    start_daemons();
    expect_as_ping(
        {{&bulk(customer(0), 150'000), customer(0), true}, {&trickle(customer(0), 46), customer(0), false, "-Q 0xb8"}});
}

TEST_F(OwnQueue, ClassesChosenByPriorityAndPacketsThatPassThemAll)
{
    add_two_customers(false);
    add_rule(router(), "postrouting", "ip daddr " + customer(0) + " meta priority set 1:100");
    add_rule(router(), "postrouting", "ip daddr " + customer(1) + " meta priority set 1:101");
    start_daemons();
    expect_as_ping({{&bulk(customer(0)), customer(0), true},
                    {&bulk(customer(1), 25'000), customer(1), true},
                    {&trickle(customer(2)), customer(2), false}});
}

// It cuts large packets into segments, which the timer must know again.
TEST_F(OwnQueue, ATbfInsideAClass)
{
    add_customers(3, [](unsigned) { return 50; });
    for (const char* parent : {"1:100", "1:102"})
        tc(fmt::format("qdisc add dev out parent {} tbf rate 5mbit burst 3000 latency 500ms", parent));
    start_daemons();
    expect_as_ping({{&bulk(customer(0)), customer(0), true},
                    {&trickle(customer(1)), customer(1), false},
                    {&bulk(customer(2, PM_IPV6)), customer(2, PM_IPV6), true}});
}

TEST_F(OwnQueue, ATbfInsideTheOnlyClassNeedsNoTiming)
{
    tc_batch("qdisc add dev out root handle 1: htb default 1\nclass add dev out parent 1: classid 1:1 htb rate 50mbit\n"
             "qdisc add dev out parent 1:1 tbf rate 5mbit burst 3000 latency 500ms");
    start_daemons();
    expect_as_ping({{&bulk(customer(0)), customer(0), true}});
    EXPECT_EQ(link()["method"], "whole_link");
}

TEST_F(OwnQueue, SmallPacketsInAtmCells)
{
    tc_batch("qdisc add dev out root handle 1: htb default 1\n"
             "class add dev out parent 1: classid 1:1 htb rate 5mbit linklayer atm overhead 40");
    chain->sender().run("ip link set out gso_max_segs 1");
    start_daemons();
    const Flow small(chain->sender(), chain->receiver(), customer(0), {.segment_bytes = 112, .window_bytes = 15'000});
    expect_as_ping({{&small, customer(0), true}});
}

TEST_F(OwnQueue, TwoHundredCustomersOfWhomTenAreBusy)
{
    add_customers(
        200, [](unsigned n) { return n % 40 == 0 ? 5 : 8; }, true, 1000);
    start_daemons("--max-classes 4");
    std::vector<Judged> all;
    for (unsigned n = 0; n < 200; n += 20)
        all.push_back({&bulk(customer(n), 24'000 + 120 * int(n)), customer(n), true});
    for (unsigned n = 1; n < 200; n += 20)
        all.push_back({&trickle(customer(n)), customer(n), false});
    expect_as_ping(all);
    EXPECT_EQ(link()["class_count"], 200);
    EXPECT_EQ(link()["classes"].size(), 4);
}

TEST_F(OwnQueue, AQueueThatDropsHalfOfTheTimedPackets)
{
    add_two_customers();
    tc("qdisc add dev out parent 1:100 bfifo limit 40000");
    start_daemons();
    const Iperf flood = datagrams(chain->sender(), customer(0), "-b 10M");
    ASSERT_TRUE(has_followed_a_rise(*receiver, 0.3));
    const auto [pinged, shown] =
        test::ping_beside(chain->sender(), customer(0), *receiver, "pricemark_path_delay_seconds");
    EXPECT_NEAR(shown, pinged, 0.2 * pinged);
}

TEST_F(OwnQueue, AFloodOfFlowsLeavesTheOthersTheirDelays)
{
    add_two_customers();
    router().run("ip link set in address 02:00:00:00:00:02");
    start_daemons();
    const Flow& busy = bulk(customer(0));
    const Flow& idle = trickle(customer(1));
    ASSERT_TRUE(shows_price(idle, 0, 0.03));
    const double before = megabytes_of(agent->process().pid());
    const RawSocket wire(chain->sender(), "out");
    const std::jthread flood([&](const std::stop_token& stop) {
        for (unsigned first = 0; !stop.stop_requested() && first < 3'000'000; first += 500) {
            send_from_sources(wire, {.protocol = 17, .transport = udp(Bytes(40, 0)), .dst = "2001:db8:1::2"}, first,
                              first + 500);
            std::this_thread::sleep_for(4ms);
        }
    });
    expect_as_ping({{&busy, customer(0), true}, {&idle, customer(1), false}});
    EXPECT_TRUE(agent_says("too many or too short to time"));
    EXPECT_LT(megabytes_of(agent->process().pid()), before + 2);
}

TEST_F(OwnQueue, AQueueDeeperThanTheFullScale)
{
    tc("qdisc add dev out root tbf rate 5mbit burst 3000 latency 2s");
    start_daemons();
    const Flow& deep = bulk(customer(0), 420'000);
    ASSERT_TRUE(eventually([&] { return metric(*agent, "pricemark_link_delay_seconds") > 0.6; }));
    ASSERT_TRUE(eventually([&] { return receiver->path_from(Chain::address(0))["state"] == "saturated"; }));
    Json path;
    EXPECT_FALSE(
        eventually([&] { return (path = receiver->path_from(Chain::address(0)))["state"] != "saturated"; }, 3s))
        << path;
    const auto [pinged, shown] = ping_beside(*agent, "pricemark_link_delay_seconds");
    EXPECT_NEAR(shown, pinged, 0.2 * pinged);
    EXPECT_EQ(metric(*agent, "pricemark_link_price"), 1);
    EXPECT_EQ(entry_of(receiver->status(), deep)["state"], "saturated");
}

TEST_F(OwnQueue, TimingFollowsTheTreeAndItsBacklogAndSurvivesAReload)
{
    chain->shape(1, {5e6}, 100ms);
    start_daemons();
    EXPECT_FALSE(holds_tracepoint());
    tc("qdisc del dev out root");
    add_two_customers();
    ASSERT_TRUE(eventually([&] { return link()["method"] == "timing"; }));
    EXPECT_TRUE(holds_tracepoint());
    agent->process().signal(SIGHUP);
    ASSERT_TRUE(agent_says("reloaded"));
    EXPECT_TRUE(eventually([&] { return !holds_tracepoint(); })) << "with no backlog, the timer should rest";
    expect_busy_and_idle();
    tc("qdisc del dev out root");
    chain->shape(1, {5e6}, 100ms);
    EXPECT_TRUE(eventually([&] { return link()["method"] == "whole_link" && !holds_tracepoint(); }));
}

TEST_F(OwnQueue, WithoutTimingItWarnsUntilTheClassesAreGiven)
{
    add_two_customers();
    start_daemons("--timing off");
    EXPECT_TRUE(agent_says("another delay than its own, since --timing is off"));
    EXPECT_EQ(metric(*agent, "pricemark_link_in_doubt"), 1);
    EXPECT_THAT(run(router(), pricemark("doctor --dev out --timing off")).output, HasSubstr("--classify"));

    agent.reset();
    Words command = pricemark("agent --dev out --to any --timing off --classify");
    command.insert(command.end(), {"1:100 to " + customer(0), "out=1:101 to " + customer(1)});
    agent = Service(router(), command);
    expect_busy_and_idle();
    EXPECT_EQ(metric(*agent, "pricemark_link_in_doubt"), 0);
}

} // namespace
} // namespace pricemark::test
