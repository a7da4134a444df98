// Set-ups in which packets pass by the marker or the qdisc, or pass the marker twice.
#include "agent/routes/route_facts.h"
#include "tests/support/neighbours.h"
#include "tests/support/queues.h"

namespace pricemark::test {
namespace {

class Doubts : public QueueTest {
protected:
    /// Keeps a queue of about 50 ms on "out".
    [[nodiscard]] Flow fill_out(const Host& from) const
    {
        chain->shape(1, {5e6}, 200ms);
        return {from, chain->receiver(), chain->receiver_address(), {.window_bytes = 30'000}};
    }

    void add_ifb() const { router().run("ip link add ifb0 up type ifb"); }
    static constexpr const char* to_ifb = "u32 match u32 0 0 action mirred egress redirect dev ifb0";
};

TEST_F(Doubts, ABusyLinkWithNothingInScopeIsInDoubtUntilSomethingIs)
{
    for (const char* hook : {"", PricedPath::xdp}) {
        const Service agent = start(router(), fmt::format("agent --dev out --to 2001:db8::/32 {}", hook));
        const Flow outside = fill_out(chain->sender());
        expect_doubt(router(), agent, "out_of_scope", "Check --to");
        const Flow inside(chain->sender(), chain->receiver(), chain->receiver_address(PM_IPV6),
                          {.max_rate = BitRate{20e3}, .segment_bytes = 200});
        EXPECT_TRUE(doubt_ends(agent));
    }
}

TEST_F(Doubts, AProgramThatHidesPacketsFromTheMarkerIsNoticed)
{
    const Service agent = start(router(), "agent --dev out --to any");
    const Flow flow = fill_out(chain->sender());
    auto neighbour = hide_departures(router(), "out");
    expect_doubt(router(), agent, "unseen", "Another TC program");
    neighbour.reset();
    EXPECT_TRUE(doubt_ends(agent));
}

TEST_F(Doubts, XdpNoticesThatItMissesTheHostsOwnPackets)
{
    const Service agent = start(router(), fmt::format("agent --dev out --to any {}", PricedPath::xdp));
    const Flow flow = fill_out(router());
    expect_doubt(router(), agent, "unseen", "start on this host");
}

TEST_F(Doubts, PacketsThatAreHandedStraightToAPeerAreNoticed)
{
    chain->shape(1, {100e6}, 50ms);
    chain->receiver().run("ip link set in address 02:00:00:00:00:01");
    router().run("ip link set in address 02:00:00:00:00:01"); // since the frames stay as they are
    const Service agent = start(router(), "agent --dev out --to any");
    const Flow flow(chain->sender(), chain->receiver(), chain->receiver_address(),
                    {.max_rate = BitRate{2e6}, .segment_bytes = 500});
    auto neighbour = redirect_to_peer(router(), "in", "out");
    expect_doubt(router(), agent, "bypassed", "bpf_redirect_peer");
    neighbour.reset();
    EXPECT_TRUE(doubt_ends(agent));
}

TEST_F(Doubts, AnIfbBeforeNatNamesTheAddressThatTheScopeLacks)
{
    // Here the chain's sender is on the LAN, and downloads from its receiver. That is a router further away, or its
    // socket would see the queue and keep it short.
    chain.emplace(2);
    add_ifb();
    router().run("nft add table ip nat ; add chain ip nat post { type nat hook postrouting priority 100 ; } ; "
                 "add rule ip nat post oif out masquerade");
    tc("qdisc add dev ifb0 root " + token_bucket({10e6}, 200ms));
    tc("qdisc add dev out clsact");
    tc(fmt::format("filter add dev out ingress {}", to_ifb));
    const Service receiver = start(chain->sender(), "receiver --dev out");
    // The queue must be steady. A host's default may be bbr, which drains it every 10 s.
    const Iperf download(chain->sender(), chain->receiver(), chain->receiver_address(), "-R -w 50k -C cubic");
    {
        const Service agent = start(router(), "agent --dev ifb0 --to 198.18.0.0/24");
        expect_doubt(router(), agent, "before_nat", "Add 198.18.1.1 to --to");
    }
    {
        const Service agent = start(router(), "agent --dev ifb0 --to 198.18.0.0/24 --fillers off");
        expect_doubt(router(), agent, "out_of_scope", "with masquerade, add");
    }
    const Service agent = start(router(), "agent --dev ifb0 --to 198.18.0.0/24 198.18.1.1");
    ASSERT_TRUE(has_followed_a_rise(receiver, 0.2));
    const auto [pinged, shown] = ping_beside(receiver, "pricemark_path_delay_seconds");
    EXPECT_NEAR(shown, pinged, 0.15 * pinged);
    EXPECT_EQ(metric(agent, "pricemark_link_in_doubt"), 0);
}

TEST_F(Doubts, ALinkWhoseFiltersSendPacketsThroughAnIfbMarksThemOnce)
{
    add_ifb();
    for (const auto& [qdisc, parent, api] :
         {std::tuple{"clsact", "egress", "tcx"}, {"root handle 1: htb", "parent 1:", "clsact"}}) {
        tc(fmt::format("qdisc add dev out {}", qdisc));
        tc(fmt::format("filter add dev out {} prio 9 {}", parent, to_ifb));
        const Service agent =
            start(router(), fmt::format("agent --dev out --to any --scheme rem --price 0.3 --tc-api {}", api));
        const Service receiver = start(chain->receiver(), "receiver --dev in --scheme rem");
        const Iperf datagrams(chain->sender(), chain->receiver(), chain->receiver_address(), "-u -S 2 -l 100 -b 4M");
        // Bounds 0.03 apart are over 2 standard errors each way, so this allows over 5.
        EXPECT_NEAR(settled_price(receiver, Chain::address(0), 0.03), 0.3, 0.04) << parent;
        EXPECT_GT(Json::parse(router().run("ip -s -j link show ifb0"))[0]["stats64"]["tx"]["packets"], 1000);
        tc(fmt::format("filter del dev out {} prio 9", parent));
    }
}

TEST_F(Doubts, XdpGivesNoPriceWhereADeviceOnItsIngressIsRoutedApart)
{
    const std::string flags = fmt::format("--dev out --to any --price 0.8 {}", PricedPath::xdp);
    chain->shape(1, {5e6}, 200ms);
    router().run("ip link add link in name upper up type macvlan");
    {
        const Service agent = start(router(), "agent " + flags);
        EXPECT_EQ(metric(agent, "pricemark_link_price"), 0.8);
        for (const char* named : {"upper", "in"}) {
            router().run(fmt::format("ip rule add iif {} lookup 7", named));
            EXPECT_TRUE(eventually([&] { return !metric(agent, "pricemark_link_price"); }));
            EXPECT_THAT(agent.process().errors(), HasSubstr(fmt::format("rule names {}.", named)));
            router().run(fmt::format("ip rule del iif {} lookup 7", named));
            EXPECT_TRUE(eventually([&] { return metric(agent, "pricemark_link_price") == 0.8; }));
        }
        router().run("ip rule add fwmark 5 lookup 7");
        expect_doubt(router(), agent, "routed_by_mark", "firewall marks");
    }
    router().run("ip -6 rule add iif upper lookup 7");
    const Outcome refused = run(router(), pricemark("agent " + flags));
    EXPECT_EQ(refused.status, 1);
    EXPECT_THAT(refused.errors, AllOf(HasSubstr("packets of upper"), HasSubstr("--hook tc")));
    EXPECT_THAT(run(router(), pricemark("doctor " + flags)).output, HasSubstr("packets of upper"));
}

/// In nanoseconds.
double cpu_time_of_main_thread(pid_t process)
{
    return std::stod(read_file(fmt::format("/proc/{0}/task/{0}/schedstat", process)));
}

TEST_F(Doubts, ThePricingThreadReadsNoRoutesOnceItRuns)
{
    std::string lines;
    for (int i = 0; i < 100'000; i++)
        lines += fmt::format("route add blackhole 100.{}.{}.{}\n", 64 + (i >> 16), i >> 8 & 255, i & 255);
    router().inside([&] { Process({"ip", "-batch", "-"}, lines).finish(); });
    router().sysctl("ipv4/fib_multipath_hash_policy", "1");
    const Service agent =
        start(router(), fmt::format("agent --dev out --to any --price 0.5 --interval 1s {}", PricedPath::xdp));
    const double before = cpu_time_of_main_thread(agent.process().pid());
    router().run("ip route add 198.19.0.0/24 nexthop via 198.18.1.2 nexthop via 198.18.0.1");
    ASSERT_TRUE(eventually([&] { return !metric(agent, "pricemark_link_price"); }));
    const double spent = cpu_time_of_main_thread(agent.process().pid()) - before;
    const double for_one_reading = router().inside([] {
        Netlink netlink;
        const Seconds start = thread_cpu_time();
        list_rules_and_routes(netlink, [](const nlmsghdr&) {});
        return (thread_cpu_time() - start) / 1ns;
    });
    EXPECT_LT(spent, for_one_reading / 2);
}

} // namespace
} // namespace pricemark::test
