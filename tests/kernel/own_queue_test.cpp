// Each packet's own delay under the qdiscs of Debian's kernel. `make test-kernels` runs these.
#include <netinet/tcp.h>

#include "common/system/socket.h"
#include "tests/support/customers.h"
#include "tests/support/neighbours.h"

namespace pricemark::test {
namespace {

class DebianOwnQueue : public CustomersTest {
protected:
    /// A shaper that cuts large packets, so that none holds up the line.
    static constexpr const char* tbf = "qdisc add dev out root handle 1: tbf rate 10mbit burst 3000 latency 1s\n";

    static std::string filter(const char* parent, unsigned number, const char* target)
    {
        return fmt::format("filter add dev out parent {} prio 1 protocol ip u32 match ip dst {} flowid {}\n", parent,
                           customer(number), target);
    }

    void expect_busy_and_idle(int backlog_bytes = 70'000, const std::array<Seconds, 2>& delays = {})
    {
        start_daemons();
        expect_as_ping({{&bulk(customer(0), backlog_bytes), customer(0), true, "", delays[0]},
                        {&trickle(customer(1)), customer(1), false, "", delays[1]}});
        EXPECT_EQ(agent->status()["links"][0]["problem"], nullptr);
    }
};

// The filters and `dsthost` put ping in the queue of its customer's connection. The lax targets let a queue stand.
TEST_F(DebianOwnQueue, FqCodel)
{
    tc_batch(tbf +
             ("qdisc add dev out parent 1:1 handle 2: fq_codel target 900ms interval 4s\n" + filter("2:", 0, "2:1") +
              filter("2:", 1, "2:2") + "filter add dev out parent 2: prio 2 matchall flowid 2:3"));
    expect_busy_and_idle();
}

TEST_F(DebianOwnQueue, Cake)
{
    tc("qdisc add dev out root cake bandwidth 10mbit dsthost rtt 20s");
    expect_busy_and_idle();
}

TEST_F(DebianOwnQueue, Prio)
{
    tc_batch(tbf + ("qdisc add dev out parent 1:1 handle 2: prio\n" + filter("2:", 0, "2:3") + filter("2:", 1, "2:1")));
    expect_busy_and_idle();
}

TEST_F(DebianOwnQueue, ClassesChosenByFirewallMark)
{
    add_customers(
        2, [](unsigned) { return 5; }, false);
    for (unsigned n = 0; n < 2; n++) {
        add_rule(router(), "postrouting", fmt::format("ip daddr {} meta mark set {}", customer(n), n + 7));
        tc(fmt::format("filter add dev out parent 1: prio 1 protocol ip handle {} fw flowid 1:{}", n + 7, n + 100));
    }
    expect_busy_and_idle(40'000);
}

TEST_F(DebianOwnQueue, Hfsc)
{
    tc_batch("qdisc add dev out root handle 1: hfsc default 11\n"
             "class add dev out parent 1: classid 1:1 hfsc ls m2 50mbit ul m2 50mbit\n"
             "class add dev out parent 1:1 classid 1:10 hfsc ls m2 5mbit ul m2 5mbit\n"
             "class add dev out parent 1:1 classid 1:11 hfsc sc m2 5mbit\n" +
             filter("1:", 0, "1:10"));
    expect_busy_and_idle(40'000);
}

// fq gives ping a queue of its own, so here the truth is the round trip that TCP measures.
TEST_F(DebianOwnQueue, FqBelowAShaper)
{
    tc_batch(tbf + std::string("qdisc add dev out parent 1:1 fq quantum 1514 flow_limit 1000"));
    start_daemons();
    const Flow& busy = bulk(customer(0), 70'000);
    expect_as_ping({{&trickle(customer(1)), customer(1), false}});
    tcp_info info{};
    socklen_t size = sizeof info;
    checked(getsockopt(busy.sending_socket().get(), SOL_TCP, TCP_INFO, &info, &size), "read a connection's state");
    fmt::print("TCP's round trip is {:.1f} ms\n", info.tcpi_rtt / 1e3);
    EXPECT_TRUE(shows_price(busy, 0.8 * info.tcpi_rtt / 1e5, 1.2 * info.tcpi_rtt / 1e5));
}

TEST_F(DebianOwnQueue, WhatFqPacesIsNoDelay)
{
    tc("qdisc add dev out root fq");
    start_daemons();
    const Flow paced(router(), chain->receiver(), customer(0), {.max_rate = BitRate{1e6}, .segment_bytes = 500});
    const Iperf by_socket = datagrams(router(), customer(1), "-b 4M --fq-rate 1M");
    ASSERT_TRUE(
        eventually([&] { return Json::parse(router().run("tc -s -j qdisc show dev out"))[0]["backlog"] > 20'000; }));
    expect_as_ping({{&paced, customer(0), false}});
    EXPECT_LT(ping_beside(*agent, "pricemark_link_delay_seconds").second, 0.003);
    for (const Json& path : receiver->status()["paths"])
        EXPECT_LT(path["lower"], 0.03) << path;
    EXPECT_EQ(metric(*agent, "pricemark_link_in_doubt"), 0) << agent->status();
}

TEST_F(DebianOwnQueue, WhatFqHoldsForALimitByDepartureTimesIsADelay)
{
    tc("qdisc add dev out root fq flow_limit 1000");
    start_daemons("", "--full-scale 2s --signals none");
    const auto limiter = limit_by_departures(router(), "out", {5e6}, 2s);
    expect_as_ping({{&bulk(customer(0), 60'000), customer(0), true}});
    flows.clear();
    const Flow local(router(), chain->receiver(), customer(1), {.max_rate = BitRate{400e3}, .segment_bytes = 112});
    expect_as_ping({{&bulk(customer(0), 400'000), customer(0), true}, {&local, customer(1), true}});
}

TEST_F(DebianOwnQueue, NetemsDelayLineIsNoDelayButItsQueueIs)
{
    tc("qdisc add dev out root netem delay 40ms rate 10mbit limit 10000");
    start_daemons();
    expect_as_ping({{&trickle(customer(1)), customer(1), false, "", 40ms}});
    flows.clear();
    expect_as_ping({{&bulk(customer(0), 120'000), customer(0), true, "", 40ms}});
}

TEST_F(DebianOwnQueue, NetemsWithTheirOwnDelaysInClasses)
{
    add_customers(2, [](unsigned) { return 5; });
    tc_batch("qdisc add dev out parent 1:100 netem delay 10ms\nqdisc add dev out parent 1:101 netem delay 50ms");
    expect_busy_and_idle(45'000, {10ms, 50ms});
}

TEST_F(DebianOwnQueue, OtherLawsLeaveOutWhatNetemAndFqHold)
{
    for (const auto& [qdisc, flags] : {std::pair{"netem delay 80ms", "-b 1M"}, {"fq", "-b 4M --fq-rate 1M"}}) {
        tc(fmt::format("qdisc replace dev out root {}", qdisc));
        const Service rem = start(router(), "agent --dev out --to any --law rem --rate 2mbit --backlog-weight 100");
        const Iperf paced = datagrams(router(), customer(1), flags);
        ASSERT_TRUE(
            eventually([&] { return Json::parse(router().run("tc -s -j qdisc show dev out"))[0]["backlog"] > 8000; }));
        EXPECT_LT(test::ping_beside(chain->sender(), Chain::address(1), rem, "pricemark_link_price").second, 0.2)
            << qdisc;
    }
}

/// A TC filter that runs after the marker chooses the transmit queue and, by skb->priority, the class.
class DebianLibreQos : public DebianOwnQueue {
protected:
    void build(const char* second_rate) const
    {
        router().run("ip link del out");
        join_hosts(router(), "out", chain->receiver(), "in", "numtxqueues 2 numrxqueues 2");
        router().run("ip addr add 198.18.1.1/30 dev out");
        chain->receiver().run("ip addr add 198.18.1.2/30 dev in");
        router().run("ip route add 198.19.0.0/16 via 198.18.1.2");
        chain->receiver().run("ip route add 198.18.0.0/24 via 198.18.1.1");
        std::string lines = "qdisc add dev out root handle 7fff: mq\nqdisc add dev out clsact\n";
        for (unsigned n = 0; n < 2; n++)
            lines += fmt::format("qdisc add dev out parent 7fff:{0} handle {0}: htb default 2\n"
                                 "class add dev out parent {0}: classid {0}:1 htb rate 100mbit\n"
                                 "class add dev out parent {0}:1 classid {0}:2 htb rate 50mbit\n"
                                 "class add dev out parent {0}:1 classid {0}:3 htb rate 1mbit ceil {3}\n"
                                 "qdisc add dev out parent {0}:3 cake diffserv4 dsthost rtt 20s split-gso\n"
                                 "filter add dev out egress prio 9 protocol ip u32 match ip dst {1} action skbedit "
                                 "queue_mapping {2} priority {0}:3\n",
                                 n + 1, customer(n), n, n == 0 ? "5mbit" : second_rate);
        tc_batch(lines);
    }
};

TEST_F(DebianLibreQos, EachCustomerHasItsDelay)
{
    build("5mbit");
    expect_busy_and_idle(40'000);
    EXPECT_EQ(agent->status()["links"][0]["classes"][0]["class"], "1:3");
}

TEST_F(DebianLibreQos, EachCustomerHasItsUtilisation)
{
    build("2mbit");
    start_daemons("--law utilisation", "--full-scale 100%");
    EXPECT_TRUE(shows_price(bulk(customer(0)), 0.9, 1));
    EXPECT_TRUE(shows_price(trickle(customer(1)), 0.28, 0.38)); // 0.4 Mbit/s of payload, in frames 1.66 times the size
}

} // namespace
} // namespace pricemark::test
