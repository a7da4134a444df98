// Several routes between two hosts.
#include <future>
#include <list>

#include "common/system/socket.h"
#include "lab/net/cgroup.h"
#include "lab/net/flow.h"
#include "tests/support/ecmp.h"
#include "tests/support/queues.h"

namespace pricemark::test {
namespace {

using Ecmp = RootTest;

std::uint16_t port_of(const Flow& flow)
{
    return SocketAddress::of(flow.sending_socket()).endpoint().port;
}

/// At least this many connections, and more until each link has one.
struct Spread {
    std::list<Flow> flows;
    std::map<std::uint16_t, bool> is_dear; ///< by port
    unsigned dear = 0;

    Spread(const EcmpPath& path, std::size_t count, const FlowOptions& options, pm_family family = PM_IPV4)
    {
        const Chain& chain = path.chain;
        while (flows.size() < count || ((dear == 0 || dear == flows.size()) && flows.size() < 40)) {
            const auto port =
                port_of(flows.emplace_back(chain.sender(), chain.receiver(), chain.receiver_address(family), options));
            dear += unsigned(is_dear[port] = path.takes_dear_link(port));
        }
    }
};

TEST_F(Ecmp, TwelveFlowsGiveTheWorstPriceAndBothRoutes)
{
    const EcmpPath path("--signals none"); // such slow flows need every probe for bounds this close
    const Spread spread(path, 12, {.max_rate = BitRate{8e6}});
    const Service receiver = start(path.chain.receiver(), plain("receiver --dev in --per-flow"));
    EXPECT_TRUE(is_never_wrong(receiver, Chain::address(0), 0.7));
    EXPECT_NEAR(settled_price(receiver, Chain::address(0)), 0.7, 0.005);

    const Json shown = receiver.path_from(Chain::address(0));
    ASSERT_EQ(shown["routes"].size(), 2) << shown;
    EXPECT_NEAR(shown["routes"][1]["price"], 0.1, 0.005);
    EXPECT_EQ(shown["routes"][0]["flows"], spread.dear);
    EXPECT_TRUE(spread.is_dear.at(shown["routes"][0]["example"]["src_port"]));
    EXPECT_FALSE(spread.is_dear.at(shown["routes"][1]["example"]["src_port"]));
    EXPECT_EQ(metric(receiver, "pricemark_path_routes"), 2);
    EXPECT_NEAR(metric(receiver, "pricemark_route_price", "route=\"2\"").value_or(9), 0.1, 0.005);
    for (const auto& [port, is_dear] : spread.is_dear)
        EXPECT_NEAR(settled_flow_price(receiver, port, 0.03), is_dear ? 0.7 : 0.1, 0.02);
    const Outcome check = run({"promtool", "check", "metrics"}, receiver.get("/metrics"));
    EXPECT_EQ(check.status, 0) << check.errors;
    const std::string status = run(path.chain.receiver(), pricemark("status --wide")).output;
    fmt::print("{}", status);
    EXPECT_THAT(status, testing::ContainsRegex("worst of 2 routes\n  route 1 .* 0.[67].* tcp 198.18.0.1:"));
}

TEST_F(Ecmp, ARealQueueOnOneLinkShowsAsPingMeasuresIt)
{
    EcmpPath path;
    const Host& router = path.chain[1];
    router.run("tc qdisc add dev out root tbf rate 1gbit burst 200k limit 1000000");
    router.run("tc qdisc add dev out2 root tbf rate 20mbit burst 6k limit 1000000");
    const Host& side = *path.chain.add_side_host(1).host;
    side.run("ip route add 198.19.1.2 via 198.18.1.5");
    // Large packets would leave these slow flows some 40 probes a second, and swing the queue between any two.
    for (const Host* host : {&side, &path.chain.sender()})
        host->run("ip link set out gso_max_segs 1");
    path.agent.reset();
    path.agent = start(router, "agent --dev out out2 --to any");
    const Service receiver = start(path.chain.receiver(), "receiver --dev in");
    const Spread spread(path, 4, {.max_rate = BitRate{1e6}, .segment_bytes = 200});
    const Flow filling(side, path.chain[2], "198.19.1.2", {.window_bytes = 60'000});
    ASSERT_TRUE(eventually([&] { return filling.received_bytes() > 3e6; }));
    const auto [pinged, shown] = ping_beside(router, "198.19.1.2", receiver, "pricemark_path_delay_seconds");
    EXPECT_GT(pinged, 0.01) << "there is no queue to measure";
    ASSERT_NEAR(shown, pinged, 0.15 * pinged) << receiver.status();
    const Json routes = receiver.path_from(Chain::address(0))["routes"];
    ASSERT_GE(routes.size(), 2) << receiver.status();
    EXPECT_LT(routes.back()["price"], 0.02);
}

TEST_F(Ecmp, EachConnectionIsFedItsOwnPrice)
{
    const OwnCgroup cgroup;
    for (const auto& [scheme, family] : {std::pair{"dmtm", PM_IPV4}, {"dmtm", PM_IPV6}, {"ram", PM_IPV4}}) {
        const bool sums = scheme == std::string("ram");
        const auto [cheap, dear] = sums ? std::pair(0.4, 0.9) : std::pair(0.6, 0.7);
        const EcmpPath path(fmt::format("--scheme {} --full-scale 100%", scheme), cheap, dear);
        const Service sender = start(path.chain.sender(), "sender --cgroup " + cgroup.path());
        const Service receiver =
            start(path.chain.receiver(),
                  fmt::format("receiver --dev in --feedback --cgroup {} --scheme {} --full-scale 100% {}",
                              cgroup.path(), scheme, sums ? "--plain-hops 1" : ""));
        const Spread spread(path, 4, {"pricemark", BitRate{50e6}}, family);
        std::vector<std::pair<double, std::future<testing::AssertionResult>>> results;
        for (const Flow& flow : spread.flows) {
            // The rates are those of docs/control-design.md, and differ by a factor of over 2.
            const double price = spread.is_dear.at(port_of(flow)) ? dear : cheap;
            results.emplace_back(price, std::async(std::launch::async, [&flow, sums, price] {
                                     return sums ? follows_sum(flow, 8e6 / price)
                                                 : follows(flow, std::exp2(35 - 18 * price), 0.1);
                                 }));
        }
        for (auto& [price, result] : results)
            EXPECT_TRUE(result.get()) << scheme << " " << price << receiver.status() << path.agent->status()
                                      << sender.status();
    }
}

TEST_F(Ecmp, UnderSignalsEachConnectionSteersByItsOwnLink)
{
    const OwnCgroup cgroup;
    const EcmpPath path("--signals all");
    path.chain.shape(1, {60e6}, 100ms);
    path.chain[1].run("tc qdisc add dev out2 root tbf rate 25mbit burst 6k latency 100ms");
    path.chain.sender().sysctl("ipv4/tcp_tso_rtt_log", "0");
    const Service sender = start(path.chain.sender(), "sender --cgroup " + cgroup.path());
    const Service receiver =
        start(path.chain.receiver(), "receiver --dev in --signals all --feedback --cgroup " + cgroup.path());
    const Spread spread(path, 2, {"pricemark"});
    // With a blend of the two prices, one link would overflow and the other be half idle.
    const auto is_right = [&] {
        const auto rate = [&](const char* link) {
            return metric(*path.agent, "pricemark_link_spare_bytes_per_second", link).value_or(0) * 8;
        };
        return rate("\"out\"") > 0.02 * 60e6 && rate("\"out\"") < 0.15 * 60e6 && rate("\"out2\"") > 0.02 * 25e6 &&
               rate("\"out2\"") < 0.15 * 25e6;
    };
    std::this_thread::sleep_for(3s); // for the spare rates, which are means, to get past the start
    EXPECT_TRUE(eventually(is_right, 30s)) << path.agent->status();
}

TEST_F(Ecmp, PingAndTraceFindBothRoutesAndCanHoldOne)
{
    const EcmpPath path;
    const Chain& chain = path.chain;
    lift_icmp_limits(chain);
    const Service receiver = start(chain.receiver(), "receiver --dev in --reflect --from any");
    for (const pm_family family : {PM_IPV4, PM_IPV6}) {
        for (const std::string command : {"ping -c 120 -i 5ms", "trace -i 5ms"}) {
            const Json result = ask(chain, command, family);
            ASSERT_EQ(result["routes"].size(), 2) << result;
            EXPECT_EQ(result["routes"][0]["flows"].get<int>() + result["routes"][1]["flows"].get<int>(), 16);
            const bool is_ping = command.starts_with("ping");
            EXPECT_NEAR(is_ping ? result["price"] : result["hops"][2]["price"], 0.7, 0.001);
            for (const auto& [index, price] : {std::pair{0, 0.7}, {1, 0.1}}) {
                const Json& route = result["routes"][index];
                EXPECT_NEAR(route["price"], price, 0.001) << command;
                EXPECT_TRUE(is_ping || route["worst"]["hop"] == 1) << route;
                const Json held = ask(chain, command + " --source-port " + route["source_port"].dump(), family);
                EXPECT_EQ(held["routes"].size(), 1);
                EXPECT_NEAR(held["routes"][0]["price"], price, 0.001);
            }
        }
    }
    for (const char* command : {"ping -c 120", "trace"}) {
        const std::string text =
            run(chain.sender(), pricemark(fmt::format("{} -i 5ms {}", command, chain.receiver_address()))).output;
        fmt::print("{}", text.substr(text.rfind("seq=") == std::string::npos ? 0 : text.rfind("seq=")));
        EXPECT_THAT(text, AllOf(HasSubstr("route 1 of 2, the worst: 0.700"), HasSubstr("route 2 of 2: 0.100")));
    }
}

TEST_F(Ecmp, ManyShortConnectionsAddUpToTheWorstPrice)
{
    const EcmpPath path;
    const Service receiver = start(path.chain.receiver(), "receiver --dev in");
    const Fd listener = path.chain.receiver().inside([] { return open_socket(PM_IPV4, SOCK_STREAM); });
    bind_socket(listener, {parse_address(path.chain.receiver_address()), 0});
    listen(listener.get(), 8);
    for (int i = 0; i < 9000; i++) { // one in seven asks for the delay alone
        const Fd client = path.chain.sender().inside([] { return open_socket(PM_IPV4, SOCK_STREAM); });
        connect_socket(client, SocketAddress::of(listener).endpoint());
        const Fd server(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC));
        ASSERT_EQ(send(client.get(), "x", 1, 0), 1);
        ASSERT_EQ(recv(server.get(), nullptr, 1, MSG_TRUNC), 1);
        std::this_thread::sleep_for(1ms); // for a new TSval
    }
    EXPECT_NEAR(metric(receiver, "pricemark_path_price").value_or(9), 0.7, 0.03) << receiver.status();
}

TEST_F(RootTest, AMillionFlowsLeaveMemoryFlatAndABusyFlowRight)
{
    const EcmpPath path("--signals none"); // a route's one flow needs every probe for bounds this close
    const Spread spread(path, 2, {.max_rate = BitRate{20e6}});
    const Service receiver = start(path.chain.receiver(), plain("receiver --dev in --per-flow"));
    const Service bare = start(path.chain.sender(), plain("receiver --dev out --max-flows 4"));
    const RawSocket wire(path.chain[2], "out");
    const auto packets_of_flows = [&] {
        std::map<std::uint16_t, double> packets;
        for (const Json shown = receiver.path_from(Chain::address(0)); const Json& flow : shown["flows"]) {
            packets[flow["src_port"]] = flow["packets"];
            EXPECT_NEAR(flow["price"], spread.is_dear.at(flow["src_port"]) ? 0.7 : 0.1, 0.01);
        }
        return packets;
    };
    const auto flood = [&](unsigned first, unsigned end) {
        Bytes frame = Packet{.version = 6}.frame();
        for (unsigned ports = first; ports < end; ports++) {
            std::memcpy(&frame[54], &ports, sizeof ports);
            wire.send(frame);
        }
        // Several scrapes, so that the heap has reached its size.
        for (int i = 0; i < 10; i++)
            EXPECT_LE(metric(receiver, "pricemark_receiver_flows"), 16384);
        return megabytes_of(receiver.process().pid());
    };
    ASSERT_NEAR(settled_price(receiver, Chain::address(0)), 0.7, 0.005);
    const double early = flood(1, 100'000);
    const double late = flood(100'000, 1'000'001);
    fmt::print("{:.1f} MB after 100,000 flows, {:.1f} MB after 1,000,000, {:.1f} MB with no flow state\n", early, late,
               megabytes_of(bare.process().pid()));
    EXPECT_GT(metric(receiver, "pricemark_receiver_packets_total", "\"sample"), 1'000'000);
    EXPECT_LT(late, 1.1 * early);
    EXPECT_LT(late - megabytes_of(bare.process().pid()), 16);
    EXPECT_NEAR(settled_price(receiver, Chain::address(0)), 0.7, 0.005);
    const double on_path = receiver.path_from(Chain::address(0))["packets"];
    const auto after = packets_of_flows();
    ASSERT_EQ(after.size(), spread.flows.size());
    double on_flows = 0;
    for (const auto& [port, packets] : after)
        on_flows += packets;
    EXPECT_GE(on_flows, 0.99 * on_path) << "a busy flow was evicted, and its count with it";
}

} // namespace
} // namespace pricemark::test
