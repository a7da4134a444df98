// Forms of traffic that only real devices and a real stack make.
#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <sys/ioctl.h>

#include "common/system/socket.h"
#include "tests/support/network.h"

namespace pricemark::test {
namespace {

using Traffic = RootTest;

TEST_F(Traffic, FragmentsGiveOneSampleEachAndStillReassemble)
{
    PricedPath path;
    path.start_all();
    for (const pm_family family : {PM_IPV4, PM_IPV6}) {
        const Json before = path.receiver->status()["packets"];
        const auto gained = [&](const char* outcome) {
            return path.receiver->status()["packets"][outcome].get<int>() - before[outcome].get<int>();
        };
        // Every echo that is answered was put together from fragments with different marks.
        EXPECT_THAT(
            path.chain.sender().run("ping -q -f -c 3000 -w 30 -Q 2 -s 4000 " + path.chain.receiver_address(family)),
            HasSubstr(" 0% packet loss"));
        EXPECT_EQ(gained("no_sample"), 2 * gained("sample"));
        // Their ids are random, so the bounds may be wide when any one burst ends.
        const auto more =
            path.chain.sender().start(words_of("ping -q -f -w 60 -Q 2 -s 4000 " + path.chain.receiver_address(family)));
        EXPECT_NEAR(path.settled_price(family, 0.01), 0.7, 0.005);
    }
}

TEST_F(Traffic, NatAfterTheWorstLinkKeepsTheProbeId)
{
    for (const auto& [probe, flags] : {std::pair{"auto", ""}, {"payload", "-u -S 2 -b 50M"}}) {
        PricedPath path;
        path.chain[3].run("nft add table nat ; add chain nat out { type nat hook postrouting priority 100 ; } ; add "
                          "rule nat out masquerade random");
        path.start_all(fmt::format("--probe {}", probe));
        const Iperf transfer = path.iperf(PM_IPV4, flags);
        EXPECT_NEAR(settled_price(*path.receiver, "198.18.3.1"), 0.7, 0.005);
    }
}

TEST_F(Traffic, CeFromAClassicAqmSurvivesEveryHook)
{
    PricedPath path;
    path.chain.sender().run("nft add table aqm ; add chain aqm out { type filter hook postrouting priority 0 ; } ; add "
                            "rule aqm out ip ecn ect0 ip ecn set ce");
    path.start_all("--scheme ram", {"--origin", PricedPath::xdp, "--tc-api clsact", "--restore --from any"});
    path.chain.sender().run("ping -q -f -c 200 -w 20 -Q 2 " + path.chain.receiver_address());
    EXPECT_THAT(path.chain.receiver().run("nstat -asz IpExtInCEPkts"), testing::ContainsRegex("CEPkts +200 "));
}

TEST_F(Traffic, RestoreGivesTheStackEct0)
{
    PricedPath path;
    path.start_all("", {"", "", "", "--restore --from 198.18.0.0/24"});
    const Iperf transfer = path.iperf();
    EXPECT_NEAR(path.settled_price(), 0.7, 0.005);
    EXPECT_THAT(path.chain.receiver().run("nstat -asz IpExtInECT1Pkts"), testing::ContainsRegex("ECT1Pkts +0 "));
}

TEST_F(Traffic, AnEdgeRouterTakesTheMarksOff)
{
    const Chain chain(2);
    const Service inside = start(chain[1], plain("agent --dev out --to any --price 1"));
    const Service edge = start(chain[2], "agent --edge out --to any");
    chain.sender().run("ping -q -f -c 200 -w 20 -Q 2 " + chain.receiver_address());
    EXPECT_EQ(metric(edge, "pricemark_marker_packets_total", "restored"), 200);
    EXPECT_THAT(chain.receiver().run("nstat -asz IpExtInECT0Pkts"), testing::ContainsRegex("ECT0Pkts +200 "));
}

/// A bridge moves the outer tag of each frame into the skb, as a NIC with VLAN offload does.
TEST_F(Traffic, TaggedFramesThroughABridge)
{
    const Host sender;
    const Host bridge;
    const Host far;
    join_hosts(sender, "out", bridge, "in");
    join_hosts(bridge, "out", far, "in");
    for (const char* command :
         {"ip link add br0 up type bridge", "ip link set in master br0", "ip link set out master br0"})
        bridge.run(command);
    EXPECT_THAT(run(bridge, pricemark("agent --dev out --to any --hook xdp --ingress in")).errors,
                HasSubstr("--hook tc"));
    const Service agent = start(bridge, plain("agent --dev out --to any --price 0.37"));
    const Service receiver = start(far, plain("receiver --dev in"));
    const RawSocket wire(sender, "out");
    int host = 1;
    for (const Bytes& link :
         {number(0x0800, 2), number(0x8100'0005'0800, 6), number(0x88a8'0005'8100'0006, 8) + number(0x0800, 2)}) {
        const std::string src = fmt::format("198.18.0.{}", host++);
        ASSERT_TRUE(eventually([&] {
            for (unsigned i = 0; i < 1000; i++)
                wire.send(Packet{.transport = tcp_with_timestamp(i), .link = link, .src = src}.frame());
            return !receiver.path_from(src).is_null();
        }));
        EXPECT_NEAR(settled_price(receiver, src, 0.01), 0.37, 0.005);
    }
}

TEST_F(Traffic, HeadersOutsideTheFirstBuffer)
{
    const Host near;
    const Host far;
    join_hosts(near, "out", far, "in", "mtu 9000");
    const Service agent = start(near, plain("agent --dev out --to any --price 0.5"));
    const RawSocket out(near, "out", true);
    const RawSocket in(far, "in");
    for (std::uint16_t n = 1; n <= 20; n++) {
        const Bytes payload = number(n, 4) + Bytes(28, 0);
        for (const auto& [packet, probe] :
             {std::pair{Packet{.transport = tcp_with_timestamp(n, 8000)}, n},
              {Packet{.version = 6, .protocol = 17, .transport = udp(payload + Bytes(8000, 0))},
               documented_hash(payload)}}) {
            out.send(packet.frame());
            EXPECT_TRUE(in.receive(packet.frame().size()) ==
                        packet.with(golden_threshold(probe) < 32768 ? ect1 : ect0).frame())
                << n;
        }
    }
}

TEST_F(Traffic, ATunHasNoEthernetHeader)
{
    const Host host;
    const Fd tun = host.inside([] {
        Fd device(checked(open("/dev/net/tun", O_RDWR | O_CLOEXEC), "open /dev/net/tun"));
        ifreq request{};
        std::string_view("tun0").copy(request.ifr_name, IFNAMSIZ);
        request.ifr_flags = IFF_TUN | IFF_NO_PI;
        checked(ioctl(device.get(), TUNSETIFF, &request), "make a tun");
        return device;
    });
    host.run("ip link set tun0 up");
    host.run("ip route add 198.18.0.0/16 dev tun0");
    host.sysctl("ipv4/ip_forward", "1");
    host.sysctl("ipv4/conf/all/send_redirects", "0");
    host.sysctl("ipv4/conf/tun0/send_redirects", "0");
    const Service agent = start(host, plain("agent --dev tun0 --to any --price 0.5"));
    const Service receiver = start(host, plain("receiver --dev tun0"));
    // Each packet is read by the receiver on its way in, and marked on its way back out.
    for (std::uint16_t n = 1; n <= 500; n++) {
        Packet packet{.ecn = golden_threshold(n) < 16384 ? ect1 : ect0, .transport = tcp_with_timestamp(n)};
        Bytes bytes = packet.ip();
        ASSERT_EQ(write(tun.get(), bytes.data(), bytes.size()), bytes.size());
        for (pollfd ready{tun.get(), POLLIN, 0};
             poll(&ready, 1, 5000) > 0 && read(tun.get(), bytes.data(), bytes.size()) > 0 && bytes[0] != 0x45;) {
        }
        packet.ttl--;
        ASSERT_EQ(bytes, packet.with(golden_threshold(n) < 32768 ? ect1 : ect0).ip()) << n;
    }
    EXPECT_NEAR(settled_price(receiver, "198.18.0.1", 0.01), 0.25, 0.005);
}

TEST_F(Traffic, AMillionSourcesLeaveMemoryFlatAndABusyPathRight)
{
    PricedPath path;
    path.start_all();
    const Iperf transfer = path.iperf(PM_IPV4, "-b 50M -l 1000");
    ASSERT_NEAR(path.settled_price(), 0.7, 0.005);
    const RawSocket wire(path.chain[3], "out");
    const auto flood = [&](unsigned first, unsigned end) {
        const unsigned plain = (end - first) / 4;
        send_from_sources(wire, {.ecn = not_ect}, first, first + plain);
        send_from_sources(wire, {}, first + plain, end);
        EXPECT_NEAR(path.settled_price(), 0.7, 0.005);
        // Several scrapes, so that the heap has reached its size.
        for (int i = 0; i < 20; i++)
            EXPECT_LE(metric(*path.receiver, "pricemark_receiver_paths"), 16384 + 1); // one is only measured
        return number_after(fmt::format("/proc/{}/status", path.receiver->process().pid()), "VmHWM:");
    };
    const double samples_before = path.receiver->path_from(Chain::address(0))["samples"];
    const Seconds start = now();
    // A full page of marked paths sets the peak. What a flood leaves in the table depends on when it was last swept.
    send_from_sources(wire, {}, 0, 2000);
    ASSERT_TRUE(eventually([&] { return metric(*path.receiver, "pricemark_receiver_hidden_paths") > 0; }));
    const double early_kib = flood(2000, 100'000);
    const double late_kib = flood(100'000, 1'000'000);
    fmt::print("peak memory: {} KiB after 100,000 sources, {} KiB after 1,000,000\n", early_kib, late_kib);
    EXPECT_LT(late_kib, 1.1 * early_kib);
    // Of the 750,000 with marks, at most a table's worth find room in each second, when the daemon frees the last.
    EXPECT_GT(metric(*path.receiver, "pricemark_receiver_packets_total", "table_full"),
              std::max(750'000 - 16384 * ((now() - start) / 1s + 2), 100'000.0));
    EXPECT_GT(path.receiver->path_from(Chain::address(0))["samples"], samples_before) << "the busy path was evicted";

    const Iperf newcomer = path.iperf(PM_IPV6, "-b 50M -l 1000");
    EXPECT_NEAR(path.settled_price(PM_IPV6), 0.7, 0.005);
}

} // namespace
} // namespace pricemark::test
