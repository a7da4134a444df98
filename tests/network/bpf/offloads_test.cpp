// Large packets, which are marked whole and may be cut afterwards.
#include <netinet/udp.h>

#include "common/system/socket.h"
#include "tests/support/network.h"

namespace pricemark::test {
namespace {

using Offloads = RootTest;

const std::array<std::string, 4> all_xdp = {PricedPath::xdp, PricedPath::xdp, PricedPath::xdp, "--hook xdp"};

void on_every_link(const Chain& chain, std::string_view command)
{
    for (unsigned k = 0; k < chain.last(); k++) {
        chain[k].run(fmt::format(fmt::runtime(command), "out"));
        chain[k + 1].run(fmt::format(fmt::runtime(command), "in"));
    }
}

/// The mean number of segments in the packets that reached the receiving program.
double segments_per_packet(const Service& receiver)
{
    const Json status = receiver.status();
    return status["paths"][0]["packets"].get<double>() / status["packets"]["sample"].get<double>();
}

/// Sends ECT datagrams that all differ, until the condition holds. With `segments`, by UDP GSO.
void send_datagrams(const Chain& chain, pm_family family, std::size_t size, int segments,
                    const std::function<bool()>& until)
{
    const Endpoint sink{parse_address(chain.receiver_address(family)), 9};
    const Fd listener = chain.receiver().inside([&] { return open_socket(family, SOCK_DGRAM); });
    bind_socket(listener, sink);
    const Fd socket = chain.sender().inside([&] { return open_socket(family, SOCK_DGRAM); });
    connect_socket(socket, sink);
    set_traffic_class(socket, family, ect0);
    set_option(socket, SOL_UDP, UDP_SEGMENT, segments > 1 ? int(size) : 0);
    unsigned count = 0;
    EXPECT_TRUE(eventually([&] {
        for (int burst = 0; burst < 100; burst++) {
            Bytes bytes;
            for (int i = 0; i < segments; i++)
                bytes = bytes + number(count++, 4) + Bytes(size - 4, 0);
            send(socket.get(), bytes.data(), bytes.size(), 0);
        }
        return until();
    }));
}

/// The bounds are the nearest thresholds that were asked, so how many probes that takes depends on the first probe id.
bool has_close_bounds(Json path)
{
    return path["price"].is_number() && path["upper"].get<double>() - path["lower"].get<double>() <= 0.01;
}

TEST_F(Offloads, GroAtRoutersAndReceiver)
{
    for (const auto& [scheme, expected, width] : {std::tuple{"dmtm", 0.7, 0.005}, {"ram", 1.3, 0.1}}) {
        PricedPath path;
        on_every_link(path.chain, "ethtool -K {} tso off gso off gro on");
        path.start_all(fmt::format("--scheme {}", scheme));
        const Iperf transfer = path.iperf();
        EXPECT_NEAR(path.settled_price(PM_IPV4, width), expected, width);
        EXPECT_GT(segments_per_packet(*path.receiver), 2) << "nothing was merged";
    }
}

/// Between neighbours, since Linux does not forward these packets from one veth to another.
TEST_F(Offloads, BigTcp)
{
    const Chain chain(0);
    on_every_link(chain, "ip link set {} gso_max_size 185000");
    const Service agent = start(chain.sender(), "agent --dev out --to any --price 0.7");
    const Service receiver = start(chain.receiver(), "receiver --dev in");
    const Iperf transfer(chain.sender(), chain.receiver(), chain.receiver_address(PM_IPV6), "-C cubic -l 1M");
    EXPECT_NEAR(settled_price(receiver, "2001:db8::1"), 0.7, 0.005);
    EXPECT_GT(segments_per_packet(receiver), 65536 / 1428) << "the packets were not big";
    EXPECT_EQ(metric(agent, "pricemark_marker_packets_total", "malformed"), 0);
}

TEST_F(Offloads, JumboFramesThroughMultiBufferXdp)
{
    PricedPath path;
    on_every_link(path.chain, "ip link set {} mtu 9000");
    path.start_all("", all_xdp);
    const Iperf transfer = path.iperf();
    EXPECT_NEAR(path.settled_price(), 0.7, 0.005);
    EXPECT_EQ(metric(path.agents[1], "pricemark_marker_packets_total", "malformed"), 0);
}

TEST_F(Offloads, TcpWithoutTimestampsIsExactUnderXdp)
{
    PricedPath path;
    path.chain.sender().sysctl("ipv4/tcp_timestamps", "0");
    path.start_all("", all_xdp);
    for (const pm_family family : {PM_IPV4, PM_IPV6}) {
        const Iperf transfer = path.iperf(family);
        EXPECT_NEAR(path.settled_price(family), 0.7, 0.005);
    }
}

TEST_F(Offloads, TcpWithoutTimestampsGivesThePriceThoughItIsCut)
{
    for (const char* cutter :
         {"ethtool -K out tso off gso off", "tc qdisc add dev out root tbf rate 100mbit burst 1600 limit 60000"}) {
        PricedPath path;
        path.chain.sender().sysctl("ipv4/tcp_timestamps", "0");
        path.chain[3].run(cutter);
        path.start_all();
        for (const pm_family family : {PM_IPV4, PM_IPV6}) {
            const Iperf transfer = path.iperf(family, "-C cubic");
            EXPECT_TRUE(is_never_wrong(*path.receiver, to_string(parse_address(Chain::address(0, family))), 0.7, 1s));
            EXPECT_NEAR(path.settled_price(family), 0.7, 0.005) << cutter;
        }
    }
}

TEST_F(Offloads, UnderProbeIpidGiveThePriceAndOneWordFromTheAgent)
{
    PricedPath path;
    path.chain[3].run("ethtool -K out tso off gso off");
    path.start_all("--probe ipid");
    const Iperf transfer = path.iperf();
    EXPECT_TRUE(is_never_wrong(*path.receiver, Chain::address(0), 0.7));
    EXPECT_NEAR(path.settled_price(), 0.7, 0.005);
    EXPECT_GT(metric(path.agents[1], "pricemark_marker_inexact_packets_total"), 0);
    const Process& agent = path.agents[1].process();
    ASSERT_TRUE(eventually([&] { return agent.errors().find("ethtool -K") != std::string::npos; }));
    const auto said_twice = [&] { return agent.errors().find("ethtool -K") != agent.errors().rfind("ethtool -K"); };
    EXPECT_FALSE(eventually(said_twice, 1.2s));
}

TEST_F(Offloads, UdpGsoIsCountedAtTcAndExactUnderXdp)
{
    for (const bool xdp : {false, true}) {
        PricedPath path;
        path.start_all("", xdp ? all_xdp : std::array<std::string, 4>{});
        send_datagrams(path.chain, PM_IPV6, 1000, 10, [&] {
            Json shown = path.receiver->path_from("2001:db8::1");
            return has_close_bounds(shown) && shown["samples"] > 4000;
        });
        EXPECT_NEAR(path.settled_price(PM_IPV6, 0.01), 0.7, 0.005);
        EXPECT_EQ(metric(path.agents[1], "pricemark_marker_inexact_packets_total") > 0, !xdp);
    }
}

TEST_F(Offloads, UdpGsoThatIsCutGivesThePrice)
{
    PricedPath path;
    path.chain[3].run("ethtool -K out tx-udp-segmentation off");
    path.start_all();
    for (const pm_family family : {PM_IPV4, PM_IPV6}) {
        const std::string src = to_string(parse_address(Chain::address(0, family)));
        send_datagrams(path.chain, family, 1000, 10, [&] {
            EXPECT_TRUE(is_never_wrong(*path.receiver, src, 0.7, 0s));
            const Json shown = path.receiver->path_from(src);
            return has_close_bounds(shown) && shown["packets"] > 40'000;
        });
        EXPECT_NEAR(path.settled_price(family, 0.01), 0.7, 0.005);
    }
    EXPECT_LT(segments_per_packet(*path.receiver), 1.01) << "nothing was cut";
}

/// A router at price 0.6 that merges what arrives into lists, and sends them on as the packets that they were.
struct GroListPath {
    Chain chain{1};
    std::optional<Service> agent;
    std::optional<Service> receiver;

    explicit GroListPath(const std::string& scheme)
    {
        chain.sender().run("ethtool -K out tso off tx-udp-segmentation off");
        chain[1].run("ethtool -K in gro on rx-gro-list on");
        chain[1].run("ethtool -K out tx-gso-list off tso off");
        agent = start(chain[1], "agent --dev out --to any --price 0.6 --scheme " + scheme);
        receiver = start(chain.receiver(), "receiver --dev in --scheme " + scheme);
    }
};

TEST_F(Offloads, GroListsGiveThePriceOrNone)
{
    for (const std::string scheme : {"rem", "ram", "dmtm"}) {
        const GroListPath path(scheme);
        const Iperf transfer(path.chain.sender(), path.chain.receiver(), path.chain.receiver_address());
        EXPECT_TRUE(is_never_wrong(*path.receiver, Chain::address(0), 0.6)) << scheme;
        if (scheme == "dmtm")
            EXPECT_NEAR(settled_price(*path.receiver, Chain::address(0)), 0.6, 0.005);
        else
            EXPECT_THAT(path.receiver->path_from(Chain::address(0))["reason"].dump(), HasSubstr("rx-gro-list"));
    }
}

TEST_F(Offloads, GroListsOfDatagramsGiveThePriceOrNone)
{
    for (const std::string scheme : {"rem", "dmtm --signals none", "dmtm"}) {
        for (const bool paced : {false, true}) {
            const GroListPath path(scheme);
            if (paced)
                path.chain[1].run("tc qdisc add dev out root tbf rate 400mbit burst 1600 limit 3000000");
            int rounds = 0;
            send_datagrams(path.chain, PM_IPV4, 1000, 10, [&] {
                EXPECT_TRUE(is_never_wrong(*path.receiver, Chain::address(0), 0.6, 0s)) << scheme << " " << paced;
                return ++rounds == 40;
            });
            // With signals, the self-check withholds the price before the few questions of the delay show the cause.
            const Json shown = path.receiver->path_from(Chain::address(0));
            EXPECT_TRUE(scheme == "dmtm" ? shown["price"].is_null() : shown["state"] == "inconsistent") << shown;
        }
    }
}

TEST_F(Offloads, GroListsAreNamedByTheAgentAndDoctorUntilTheyAreOff)
{
    const GroListPath path("rem");
    const Host& router = path.chain[1];
    const char* fix = "ethtool -K in rx-gro-list off";
    EXPECT_TRUE(eventually([&] { return path.agent->process().errors().find(fix) != std::string::npos; }));
    EXPECT_THAT(run(router, pricemark("status")).output, HasSubstr(fix));
    const Outcome doctor = run(router, pricemark("doctor --dev out --price 0.6 --scheme rem"));
    EXPECT_EQ(doctor.status, 1);
    EXPECT_THAT(doctor.output, HasSubstr(fix));

    const Iperf transfer(path.chain.sender(), path.chain.receiver(), path.chain.receiver_address());
    ASSERT_TRUE(eventually([&] { return metric(*path.receiver, "pricemark_path_state", "inconsistent") == 1; }));
    router.run(fix);
    EXPECT_TRUE(eventually([&] { return metric(*path.agent, "pricemark_agent_gro_list") == 0; }));
    EXPECT_EQ(run(router, pricemark("doctor --dev out --price 0.6 --scheme rem")).status, 0);
    EXPECT_TRUE(price_becomes(*path.receiver, Chain::address(0), 0.6));
}

} // namespace
} // namespace pricemark::test
