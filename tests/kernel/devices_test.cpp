// Qdiscs and devices that Debian's kernel has and a minimal one may lack. `make test-kernels` runs these.
#include <fcntl.h>
#include <linux/ppp-ioctl.h>
#include <linux/tty.h>
#include <sys/ioctl.h>

#include "common/text/strings.h"
#include "lab/statistics.h"
#include "tests/kernel/serial_line.h"
#include "tests/support/queues.h"

namespace pricemark::test {
namespace {

using DebianQueues = QueueTest;

// With one flow bucket and a lax target, the AQMs let a queue stand, and ping waits in it.
TEST_F(DebianQueues, FqCodelBelowAShaper)
{
    tc("qdisc add dev out root handle 1: tbf rate 10mbit burst 20k latency 1s");
    tc("qdisc add dev out parent 1:1 fq_codel flows 1 target 900ms interval 4s");
    expect_delay_as_ping();
}

TEST_F(DebianQueues, Cake)
{
    tc("qdisc add dev out root cake bandwidth 10mbit besteffort flowblind rtt 20s");
    expect_delay_as_ping();
}

TEST_F(DebianQueues, MqOverFqCodel)
{
    const Host far;
    join_hosts(router(), "multi", far, "in", "numtxqueues 2 numrxqueues 2");
    router().run("ip addr add 198.19.0.1/24 dev multi");
    far.run("ip addr add 198.19.0.2/24 dev in");
    tc("qdisc add dev multi root handle 1: mq");
    tc("qdisc replace dev multi parent 1:1 fq_codel");
    tc("qdisc replace dev multi parent 1:2 fq_codel");
    const Service agent =
        start(router(), "agent --dev multi --to any --law utilisation --full-scale 100% --rate 10mbit --smoothing 1s");
    const Iperf transfer(router(), far, "198.19.0.2", "-u -b 4M -l 1000");
    EXPECT_TRUE(eventually([&] { return std::abs(metric(agent, "pricemark_link_price").value_or(0) - 0.417) < 0.01; }))
        << agent.status();
}

TEST_F(DebianQueues, FqCodelIsAnL4sQueueIfItsSelectorTellsEct1FromEct0)
{
    const Service agent = start(router(), "agent --dev out --to any --rate 10mbit");
    for (const char* selector : {"0x1/0x1", "0x1/0x3"}) {
        tc(fmt::format("qdisc add dev out root fq_codel ce_threshold 1ms ce_threshold_selector {}", selector));
        expect_doubt(router(), agent, "l4s", "remove ce_threshold_selector");
        tc("qdisc change dev out root fq_codel ce_threshold 1ms ce_threshold_selector 0xb8/0xfc");
        EXPECT_TRUE(doubt_ends(agent));
        tc("qdisc del dev out root");
    }
}

TEST_F(DebianQueues, AnHfscLeafGetsItsRealTimeRateWhateverItsParentsLimit)
{
    tc("qdisc add dev out root handle 1: hfsc default 10");
    tc("class add dev out parent 1: classid 1:1 hfsc ls m2 2mbit ul m2 2mbit");
    tc("class add dev out parent 1:1 classid 1:10 hfsc sc m2 10mbit");
    expect_delay_as_ping();
}

TEST_F(DebianQueues, ABridgeThatAFlowtablePassesByIsInDoubt)
{
    for (const char* command : {"link add br0 up type bridge", "addr flush dev out", "link set out master br0",
                                "addr add 198.18.1.1/30 dev br0"})
        router().run(fmt::format("ip {}", command));
    tc("qdisc add dev br0 root " + token_bucket({1e6}, 100ms));
    const Service agent = start(router(), "agent --dev br0 out --to any");
    EXPECT_EQ(metric(agent, "pricemark_link_in_doubt", "br0"), 0);
    router().run(
        "nft add table inet t ; add flowtable inet t fast { hook ingress priority 0 ; devices = { in, out } ; }");
    add_rule(router(), "forward", "flow add @fast");
    expect_doubt(router(), agent, "flowtable", "flowtable 'fast'");
    EXPECT_EQ(metric(agent, "pricemark_link_in_doubt", "out"), 0);

    const Flow flow(chain->sender(), chain->receiver(), chain->receiver_address(), {.max_rate = BitRate{8e6}});
    ASSERT_TRUE(eventually([&] { return flow.received_bytes() > 2e6; }));
    EXPECT_LT(Json::parse(router().run("tc -s -j qdisc show dev br0 root"))[0]["bytes"], 1e6) << "it is not passed by";
}

TEST_F(DebianQueues, XdpRefusesAVlanInAnotherVrfThanItsIngress)
{
    router().run("ip link add link in name tagged up type vlan id 5");
    router().run("ip link add red up type vrf table 7");
    const std::string flags = fmt::format("agent --dev out --to any --price 0.8 {}", PricedPath::xdp);
    EXPECT_EQ(metric(start(router(), flags), "pricemark_link_price"), 0.8);
    router().run("ip link set tagged master red");
    EXPECT_THAT(run(router(), pricemark(flags)).errors, HasSubstr("not in one VRF"));
}

/// Two hosts, between which each test makes a device called "link0".
class DebianDevices : public RootTest {
protected:
    static void address(const Host& near, const Host& far)
    {
        near.run("ip addr add 198.19.0.1/24 dev link0");
        far.run("ip addr add 198.19.0.2/24 dev link0");
        near.run("ip link set link0 up");
        far.run("ip link set link0 up");
    }

    static void expect_price_carried(const Chain& chain, const char* priced, const char* read, const char* shared = "")
    {
        const Service agent =
            start(chain.sender(), fmt::format("agent --dev {} --to 198.19.0.2 --price 0.37 {}", priced, shared));
        const Service receiver = start(chain.receiver(), fmt::format("receiver --dev {} {}", read, shared));
        const Iperf transfer(chain.sender(), chain.receiver(), "198.19.0.2", "-l 500 -N -b 3M");
        EXPECT_NEAR(settled_price(receiver, "198.19.0.1", 0.005), 0.37, 0.005) << priced << " to " << read;
    }

    /// Makes a PPP unit over a terminal, as pppd does, and returns what keeps it alive.
    static std::array<Fd, 2> start_ppp(const Host& host, const Fd& terminal)
    {
        const Host::Visit visit(host);
        int discipline = N_PPP;
        int channel = 0;
        int unit = 0;
        std::array<Fd, 2> ends = {Fd(open("/dev/ppp", O_RDWR | O_CLOEXEC)), Fd(open("/dev/ppp", O_RDWR | O_CLOEXEC))};
        checked(ioctl(terminal.get(), TIOCSETD, &discipline), "put PPP on a terminal");
        checked(ioctl(terminal.get(), PPPIOCGCHAN, &channel), "find the channel");
        checked(ioctl(ends[0].get(), PPPIOCATTCHAN, &channel), "open the channel");
        checked(ioctl(ends[1].get(), PPPIOCNEWUNIT, &unit), "make a unit");
        checked(ioctl(ends[0].get(), PPPIOCCONNECT, &unit), "connect the channel");
        host.run("ip link set ppp0 name link0");
        return ends;
    }
};

TEST_F(DebianDevices, VlanOnTheDeviceOrItsParent)
{
    const Chain chain(0);
    chain.sender().run("ip link add link out name link0 type vlan id 5");
    chain.receiver().run("ip link add link in name link0 type vlan id 5");
    address(chain.sender(), chain.receiver());
    expect_price_carried(chain, "link0", "link0");
    expect_price_carried(chain, "out", "in");
    chain.sender().run("ethtool -K out txvlan off");
    expect_price_carried(chain, "out", "in --hook xdp");
}

TEST_F(DebianDevices, GreWithOneRemoteAddress)
{
    for (const auto& [kind, family] : {std::pair{"gre", PM_IPV4}, {"ip6gre", PM_IPV6}}) {
        const Chain chain(0);
        for (unsigned k = 0; k < 2; k++)
            chain[k].run(fmt::format("ip link add link0 type {} local {} remote {} key 7", kind,
                                     Chain::address(k, family), Chain::address(1 - k, family)));
        address(chain.sender(), chain.receiver());
        expect_price_carried(chain, "link0", "link0");

        chain.sender().run(fmt::format("ip link add hub type {} local {} key 8", kind, Chain::address(0, family)));
        EXPECT_THAT(run(chain.sender(), pricemark("agent --dev hub --to any --price 0.3")).errors,
                    HasSubstr("without one remote address"));
    }
}

TEST_F(DebianDevices, WireGuard)
{
    const Chain chain(0);
    const Scratch scratch;
    const std::array keys = {Process({"wg", "genkey"}).finish(), Process({"wg", "genkey"}).finish()};
    for (unsigned k = 0; k < 2; k++) {
        chain[k].run("ip link add link0 type wireguard");
        chain[k].run(fmt::format(
            "wg set link0 listen-port 5000 private-key {} peer {} allowed-ips 198.19.0.0/24 endpoint {}:5000",
            scratch.write("key", keys[k]), trim(Process({"wg", "pubkey"}, keys[1 - k]).finish()),
            Chain::address(1 - k)));
    }
    address(chain.sender(), chain.receiver());
    expect_price_carried(chain, "link0", "link0");
}

/// A terminal pushes back, so this is also a root fq_codel with a real backlog and no shaper.
TEST_F(DebianDevices, PppWithAMeasuredRate)
{
    constexpr BitRate line_rate{2e6};
    const Chain chain(0);
    const SerialLine line(line_rate);
    const auto near = start_ppp(chain.sender(), line.end(0));
    const auto far = start_ppp(chain.receiver(), line.end(1));
    address(chain.sender(), chain.receiver());
    expect_price_carried(chain, "link0", "link0", "--signals none"); // the line has too few probes to share

    chain.sender().run("tc qdisc replace dev link0 root fq_codel target 900ms interval 4s");
    const Service agent = start(chain.sender(), "agent --dev link0 --to any");
    const Iperf flood(chain.sender(), chain.receiver(), "198.19.0.2", "-u -b 4M -l 1400", 5300);
    ASSERT_TRUE(eventually([&] { return metric(agent, "pricemark_link_price") > 0; })) << agent.status();
    std::vector<double> rates;
    for (; rates.size() < 30; std::this_thread::sleep_for(100ms))
        rates.push_back(metric(agent, "pricemark_link_rate_bytes_per_second").value_or(0));
    // PPP sends 34 of the 256 values of a byte as two, and iperf3's bytes are random.
    const double expected = line_rate.bytes_in(1s) * 256 / (256 + 34);
    fmt::print("measured {:.0f} bytes a second, for {:.0f}\n", quantile_of(rates, 0.5), expected);
    EXPECT_NEAR(quantile_of(rates, 0.5), expected, 0.15 * expected);
    expect_doubt(chain.sender(), agent, "full_device", "its device is full");
}

} // namespace
} // namespace pricemark::test
