// The laws other than delay, on links with classes, and on large packets.
#include <netinet/udp.h>

#include <csignal>

#include "common/system/socket.h"
#include "lab/statistics.h"
#include "tests/support/customers.h"

namespace pricemark::test {
namespace {

constexpr const char* ratio_scale = "--full-scale 100%";

class ClassLaws : public CustomersTest {
protected:
    /// The share of a class that a trickle uses. Its segments carry 100 bytes in a frame of 166, or of 186 on IPv6.
    static double use_of(double megabits, double frame_bytes = 166) { return 0.4 * frame_bytes / 100 / megabits; }

    /// `share` is of the class, by this flow and any others in it.
    [[nodiscard]] testing::AssertionResult shows_use(const Flow& flow, double share) const
    {
        return shows_price(flow, 0.85 * share, 1.15 * share);
    }

    [[nodiscard]] testing::AssertionResult uses(const Flow& flow, double megabits) const
    {
        return shows_use(flow, use_of(megabits));
    }

    void write_rules(const std::string& rules) const
    {
        scratch.write("config", "[agent]\nclassify = [" + rules + "]\n");
    }

    Scratch scratch;
};

TEST_F(ClassLaws, SkbPriorityNamesTheClassAtTcAndAtXdp)
{
    add_customers(
        2, [](unsigned n) { return n + 1; }, false);
    for (unsigned n = 0; n < 2; n++)
        add_rule(router(), "postrouting", fmt::format("ip daddr {} meta priority set 1:{}", customer(n), n + 100));
    for (const char* hook : {"", PricedPath::xdp}) {
        start_daemons(fmt::format("--law utilisation {}", hook), ratio_scale);
        EXPECT_TRUE(uses(trickle(customer(0)), 1));
        EXPECT_TRUE(uses(trickle(customer(1)), 2));
        flows.clear();
        agent.reset();
        receiver.reset();
    }
}

TEST_F(ClassLaws, TheConfigGivesPrefixesAndDscpsToThousandsOfClasses)
{
    add_customers(
        3000, [](unsigned n) { return n % 3 + 1; }, false, 1000);
    tc_batch(fmt::format("filter add dev out parent 1: prio 1 protocol ip u32 match ip dsfield 0xb8 0xfc flowid 1:102\n"
                         "filter add dev out parent 1: prio 2 protocol ip u32 match ip dst {} flowid 1:2500\n"
                         "filter add dev out parent 1: prio 3 protocol ipv6 u32 match u32 0 0 flowid 1:101",
                         customer(2400)));
    std::string rules = "'1:102 dscp 46', 'out=1:101 from 2001:db8::/64', '1:105 to 198.19.0.0/16',";
    for (unsigned n = 3; n < 3000; n++)
        rules += fmt::format("'1:{} to {}',", n + 100, customer(n));
    write_rules(rules);
    start_daemons("--law utilisation --config " + scratch.path("config"), ratio_scale);
    const Flow& by_address = trickle(customer(2400));
    EXPECT_TRUE(uses(by_address, 1));
    EXPECT_TRUE(shows_use(trickle(customer(0, PM_IPV6)), use_of(2, 186)));
    EXPECT_TRUE(uses(trickle(customer(2400), 46), 3));

    write_rules("'1:101 to any', '9:9 dscp 1'");
    agent->process().signal(SIGHUP);
    EXPECT_TRUE(shows_use(by_address, use_of(2, 186))) << "the IPv6 flow is the one in that class";
    EXPECT_THAT(agent->status()["links"][0]["problem"].dump(), HasSubstr("no class 9:9"));
}

TEST_F(ClassLaws, SignalsNameTheLinkAndGiveEachClassItsOwnDelayAndSpareRate)
{
    add_customers(
        2, [](unsigned) { return 5; }, false);
    for (unsigned n = 0; n < 2; n++)
        add_rule(router(), "postrouting", fmt::format("ip daddr {} meta priority set 1:{}", customer(n), n + 100));
    chain->sender().run("ip link set out gso_max_segs 1");
    // The flows come first, since the spare rate is that of the last second, and is compared with a steady one.
    const Flow& busy = bulk(customer(0));
    const Flow& idle = trickle(customer(1));
    ASSERT_TRUE(eventually([&] { return idle.received_bytes() > 10'000; })); // past its first, unpaced flight
    start_daemons("--link-id 321", "--signals all");
    const auto signals_of = [&](const Flow& flow) {
        const Json entry = entry_of(receiver->status(), flow);
        return entry.is_object() ? entry["signals"] : Json::object();
    };
    EXPECT_TRUE(eventually([&] { return signals_of(busy)["bottleneck"]["link_id"] == 321; }, 40s))
        << receiver->status();
    const double spare = (1 - use_of(5)) * 5e6 / 8;
    Json of_idle;
    const auto has_answers = [&] {
        of_idle = signals_of(idle);
        return of_idle["spare"]["value"].is_number() && of_idle["bottleneck"]["state"] != "unproven";
    };
    ASSERT_TRUE(eventually(has_answers, 40s)) << of_idle;
    EXPECT_TRUE(of_idle["spare"]["lower"] <= 1.05 * spare && 0.95 * spare <= of_idle["spare"]["upper"]) << of_idle;
    EXPECT_EQ(of_idle["bottleneck"]["state"], "calm");
}

TEST_F(ClassLaws, SignalsDoNotGiveACustomerOfNoKnownClassTheWholeLinksRoomOrLoss)
{
    add_customers(2, [](unsigned) { return 5; });
    tc("qdisc add dev out parent 1:100 bfifo limit 30000");
    chain->sender().run("ip link set out gso_max_segs 1");
    start_daemons("", "--signals all");
    const Iperf flood = datagrams(chain->sender(), customer(0), "-b 10M");
    trickle(customer(1));
    std::map<std::string, Json> of;
    const auto has_all = [&] {
        for (const Json status = receiver->status(); const Json& path : status["paths"])
            for (const Json& flow : path["flows"])
                if (flow["packets"] > 2000)
                    of[flow["dst"]] = flow["signals"];
        return of.size() == 2 && of[customer(0)]["spare"]["state"] == "ok" &&
               of[customer(0)]["loss"]["state"] == "ok" && of[customer(1)]["spare"]["state"] != "too_few_samples" &&
               of[customer(1)]["loss"]["state"] == "ok";
    };
    ASSERT_TRUE(eventually(has_all, 40s)) << receiver->status();
    EXPECT_EQ(of[customer(0)]["spare"]["value"], 0);
    EXPECT_NEAR(std::log(of[customer(0)]["loss"]["value"].get<double>() / 0.52), 0, std::log(1.5));
    EXPECT_EQ(of[customer(1)]["spare"]["state"], "unknown");
    EXPECT_EQ(of[customer(1)]["loss"]["value"], 0);
}

TEST_F(ClassLaws, PacketsOfNoKnownClassGetTheLinksPriceAndAWarning)
{
    add_customers(
        2, [](unsigned) { return 1; }, true, 2);
    start_daemons("--law utilisation", ratio_scale);
    EXPECT_TRUE(uses(trickle(customer(0)), 2));
    EXPECT_TRUE(eventually([&] { return agent->status()["notes"].dump().find("--classify") != std::string::npos; }));
}

TEST_F(ClassLaws, AClassGetsItsBorrowedRateBackAfterASiblingsBurst)
{
    add_customers(
        2, [](unsigned) { return 18; }, true, 20);
    tc("class change dev out parent 1:1 classid 1:100 htb rate 2mbit ceil 20mbit");
    start_daemons("--law virtual-queue --class 1:100");
    const Iperf steady = datagrams(chain->sender(), customer(0), "-b 5M");
    const auto rate = [&] { return metric(*agent, "pricemark_link_rate_bytes_per_second").value_or(0) * 8; };
    bulk(customer(1), 100'000);
    ASSERT_TRUE(eventually([&] { return rate() < 3e6 && metric(*agent, "pricemark_link_price") == 1; }));
    flows.clear();
    ASSERT_TRUE(eventually([&] { return rate() == 20e6 && metric(*agent, "pricemark_link_price") == 0; }));
    // A stall of the machine makes a real queue. That has a right to a price, but only for about as long as it lasts.
    const auto ping = chain->sender().start(words_of("ping -n -c 300 -i 0.004 -W 1 " + customer(0)));
    Seconds priced{};
    while (!ping->wait(10ms))
        priced += metric(*agent, "pricemark_link_price") > 0.1 ? 10ms : 0ms;
    Seconds queued{};
    for (const double round_trip : round_trips_in(ping->finish()))
        queued += round_trip > 0.005 ? Seconds(round_trip) : 0s;
    EXPECT_LE(priced.count(), 5 * queued.count());
}

/// Sends ten segments of 1,200 bytes at a time, at 20 Mbit/s for 3 s. Returns the agent's mean price, and the share
/// of datagrams that did not arrive.
std::pair<double, double> flood_with_gso(const Chain& chain, const Service& agent)
{
    const auto open = [] { return open_socket(PM_IPV4, SOCK_DGRAM | SOCK_NONBLOCK); };
    const Fd sink = chain.receiver().inside(open);
    const Fd source = chain.sender().inside(open);
    bind_socket(sink, {parse_address(chain.receiver_address()), 0});
    connect_socket(source, SocketAddress::of(sink).endpoint());
    set_option(source, SOL_UDP, UDP_SEGMENT, 1200);
    std::vector<char> bytes(12'000);
    std::vector<double> prices;
    double sent = 0;
    double arrived = 0;
    const Seconds start = now();
    for (int i = 0; i < 625; i++) {
        std::this_thread::sleep_for(start + i * 4.8ms - now());
        const bool counts = i >= 125;
        sent += send(source.get(), bytes.data(), bytes.size(), 0) > 0 && counts ? 10 : 0;
        while (recv(sink.get(), bytes.data(), bytes.size(), 0) > 0)
            arrived += counts ? 1 : 0;
        if (counts && i % 10 == 0)
            prices.push_back(metric(agent, "pricemark_link_price").value_or(NAN));
    }
    return {mean_of(prices), 1 - arrived / sent};
}

TEST_F(ClassLaws, LossCountsTheSegmentsOfLargePackets)
{
    tc("qdisc add dev out root tbf rate 10mbit burst 32k latency 50ms");
    for (const char* hook : {"", PricedPath::xdp}) {
        const Service lossy =
            start(router(), fmt::format("agent --dev out --to any --law loss {} {}", ratio_scale, hook));
        const auto [price, lost] = flood_with_gso(*chain, lossy);
        fmt::print("price {:.3f}, lost {:.3f}\n", price, lost);
        EXPECT_GT(lost, 0.4);
        EXPECT_NEAR(price, lost, 0.04);
    }
}

} // namespace
} // namespace pricemark::test
