#include <random>

#include "receiver/report.h"
#include "tests/bpf/hooks.h"
#include "tests/support/models/marks.h"

namespace pricemark::test {
namespace {

class Receiving : public OnEachHook {};
PRICEMARK_ON_EACH_HOOK(Receiving);

/// A datagram as DMTM with the golden table delivers it.
Packet dmtm_packet(unsigned id, double price)
{
    const bool marked = std::round(price * 65536) > golden_threshold(std::uint16_t(id));
    return {.ecn = marked ? ect1 : ect0, .protocol = 17, .transport = udp(Bytes(4, 0)), .id = std::uint16_t(id)};
}

void receive_dmtm(LoadedReceiver& receiver, double price, unsigned count = 1000)
{
    for (unsigned id = 1; id <= count; id++)
        receiver.run(dmtm_packet(id, price).frame());
}

/// Packets that are each marked with this probability.
void receive_random(LoadedReceiver& receiver, double share, std::uint8_t ttl, unsigned count = 20000)
{
    std::mt19937 random(1);
    for (unsigned i = 0; i < count; i++)
        receiver.run(Packet{.ecn = std::bernoulli_distribution(share)(random) ? ect1 : ect0,
                            .transport = tcp_with_timestamp(i, 0),
                            .ttl = ttl}
                         .frame());
}

std::string metrics_of(LoadedReceiver& receiver)
{
    Metrics metrics;
    receiver.observer().collect();
    ReceiverReport(receiver.observer(), receiver.settings()).add_to(metrics);
    return metrics.text();
}

TEST_P(Receiving, FindsThePriceWithEveryOrderOfIds)
{
    std::mt19937 random(1);
    const std::map<std::string, std::function<unsigned(unsigned)>> orders = {
        {"sequential", [](unsigned n) { return n; }},
        {"byte-swapped", [](unsigned n) { return __builtin_bswap16(std::uint16_t(n)); }},
        {"strided", [](unsigned n) { return 4 * n; }},
        {"random", [&](unsigned) { return unsigned(random() % 65535 + 1); }},
        {"zero", [](unsigned) { return 0; }},
    };
    LoadedMarker marker(GetParam());
    marker.set_price(0.37);
    LoadedReceiver receiver(GetParam());
    for (const auto& [name, id_of] : orders) {
        receiver.observer().forget_all();
        for (unsigned n = 1; n <= 3000; n++)
            receiver.run(marker.run(
                Packet{.protocol = 17, .transport = udp(number(n, 4)), .id = std::uint16_t(id_of(n))}.frame()));
        EXPECT_NEAR(receiver.estimate().price, 0.37, 0.003) << name;
        EXPECT_EQ(receiver.estimate().state, PathState::ok) << name;
    }
}

TEST_P(Receiving, IsUnmovedByLossDuplicationAndReordering)
{
    std::mt19937 random(1);
    std::vector<Bytes> frames;
    for (unsigned id = 1; id <= 3000; id++)
        frames.insert(frames.end(), random() % 3, dmtm_packet(id, 0.37).frame());
    std::ranges::shuffle(frames, random);
    LoadedReceiver receiver(GetParam());
    for (const Bytes& frame : frames)
        receiver.run(frame);
    EXPECT_NEAR(receiver.estimate().price, 0.37, 0.002);
    EXPECT_EQ(receiver.estimate().state, PathState::ok);
}

TEST_P(Receiving, RamGivesTheSumFromEveryUsualInitialTtl)
{
    LoadedMarker marker(GetParam(), "--to any --scheme ram");
    LoadedReceiver receiver(GetParam(), "--scheme ram");
    const int trials = int(8000 / patience());
    for (const int initial : {32, 60, 64, 128, 255}) {
        receiver.observer().forget_all();
        for (int i = 0; i < trials; i++) {
            Packet packet{.transport = tcp_with_timestamp(unsigned(i), 0), .ttl = std::uint8_t(initial)};
            for (const double price : {0.2, 0.7, 0.4}) {
                packet.ttl--;
                marker.set_price(price);
                packet.ecn = marker.pass(packet);
            }
            receiver.run(packet.frame());
        }
        const int links = initial == 60 ? 8 : 4;
        // Five standard deviations of a mean of marks that are each worth `links`.
        EXPECT_NEAR(receiver.estimate().price, 1.3, 5 * std::sqrt(1.3 * (links - 1.3) / trials)) << initial;
    }
}

TEST_F(RootTest, AMergedPacketWeighsAsMuchAsItsSegments)
{
    LoadedReceiver receiver(Hook::tc, "--scheme ram");
    for (int run = 0; run < 2000; run++) {
        receiver.run(Packet{.ecn = ect1, .ttl = 63}.frame(), 1);
        receiver.run(Packet{.ecn = ect0, .ttl = 63}.frame(), 9);
    }
    EXPECT_NEAR(receiver.estimate().price, 0.1 * 2, 0.001);
    EXPECT_EQ(receiver.paths()[0].codepoints[PM_ECT0], 18000);
}

TEST_P(Receiving, SubtractsPlainHopsAndHonoursAFixedOmega)
{
    // 0.02 is over four standard deviations of the share of 20,000 marks, in both cases.
    LoadedReceiver receiver(GetParam(), "--scheme ram --plain-hops 2");
    receive_random(receiver, 0.5, 60);
    EXPECT_NEAR(receiver.estimate().price, 0.5 * 3, 0.02 * 3);
    receiver.configure("--scheme ram --omega 40");
    receive_random(receiver, 0.5, 31);
    EXPECT_NEAR(receiver.estimate().price, 0.5 * 10, 0.02 * 10);
}

TEST_P(Receiving, FlagsAChangeOfOmegaAlongThePath)
{
    LoadedReceiver receiver(GetParam(), "--scheme ram --initial-ttl 64");
    receive_random(receiver, 0.5, 32, 2000);
    EXPECT_EQ(receiver.estimate().state, PathState::inconsistent);
    EXPECT_THAT(receiver.estimate().reason.words(), HasSubstr("--omega"));
    receiver.configure("--scheme ram --initial-ttl 32");
    EXPECT_EQ(receiver.estimate().state, PathState::ok);
}

TEST_P(Receiving, ShowsNoPriceWithoutSamples)
{
    LoadedReceiver receiver(GetParam());
    receiver.run(Packet{.ecn = not_ect}.frame());
    EXPECT_TRUE(receiver.paths().empty()) << "one packet that nothing answers may be forged";
    receiver.run(Packet{.ecn = not_ect}.frame());
    EXPECT_THAT(metrics_of(receiver),
                AllOf(HasSubstr("state=\"unpriced\"} 1"), Not(HasSubstr("pricemark_path_price"))));
    EXPECT_THAT(ReceiverReport(receiver.observer(), receiver.settings()).json("", {}).dump(), HasSubstr("tcp_ecn"));
    receiver.run(Packet{.id = 1, .fragment = 185}.frame());
    receiver.run(Packet{.ecn = ce}.frame());
    EXPECT_EQ(receiver.estimate().state, PathState::unpriced);

    for (int i = 0; i < 100; i++)
        receiver.run(dmtm_packet(1, 0.3).frame());
    EXPECT_THAT(metrics_of(receiver),
                AllOf(HasSubstr("state=\"too_few_samples\"} 1"), Not(HasSubstr("pricemark_path_price{"))));
}

TEST_P(Receiving, FlagsASenderThatUsesEct1Itself)
{
    LoadedReceiver receiver(GetParam());
    receive_random(receiver, 1, 64, 500);
    EXPECT_EQ(receiver.estimate().state, PathState::saturated);
}

TEST_P(Receiving, FlagsAMismatchedTableOrScheme)
{
    LoadedReceiver receiver(GetParam());
    for (const char* flags : {"--table bit-reverse", "--scheme dmtm-dual", "--scheme ram", "--scheme rem"})
        for (const double price : {0.05, 0.37, 0.9}) {
            receiver.configure(flags);
            receiver.observer().forget_all();
            receive_dmtm(receiver, price);
            EXPECT_EQ(receiver.estimate().state, PathState::inconsistent) << flags << " at " << price;
            EXPECT_THAT(metrics_of(receiver), Not(HasSubstr("pricemark_path_price")));
        }
    receiver.configure("");
    receive_random(receiver, 0.3, 61, 1000);
    EXPECT_EQ(receiver.estimate().state, PathState::inconsistent);
}

TEST_P(Receiving, ReadsCutPacketsByTheirFirstSegments)
{
    LoadedReceiver receiver(GetParam());
    std::mt19937 random(1);
    for (unsigned id = 1; id < 15'000;) {
        const Ecn shared = dmtm_packet(id, 0.37).ecn;
        for (const unsigned end = id + 1 + unsigned(random() % 20); id < end; id++)
            receiver.run(dmtm_packet(id, 0.37).with(shared).frame());
    }
    EXPECT_TRUE(shows(receiver.estimate(), 0.37, 0.005));
}

TEST_P(Receiving, PassesOnlyAnEarnedPriceIntoATunnel)
{
    LoadedReceiver receiver(GetParam(), "--tunnel-exit --from any");
    std::mt19937 random(1);
    // Each tunnel flow has a price; and the one from port 3 has marks that have nothing to do with their ids.
    const auto leaves_marked = [&](std::uint8_t port, unsigned id) {
        Packet outer = dmtm_packet(port == 3 ? unsigned(random()) : id, port == 1 ? 0.1 : 0.7);
        outer.id = std::uint16_t(id);
        outer.transport = udp(vxlan(Packet{.transport = tcp_with_timestamp(id)}.frame()), 4789);
        outer.transport[1] = port;
        return receiver.run(outer.frame()) == outer.with(ect1).frame();
    };
    std::array<int, 4> marked{};
    for (unsigned id = 1; id <= 1200; id++)
        for (const std::uint8_t port : Bytes{1, 2, 3})
            marked[port] += int(leaves_marked(port, id) && (id > 200 || port == 3));
    EXPECT_NEAR(marked[1], 100, 10);
    EXPECT_NEAR(marked[2], 700, 10);
    EXPECT_EQ(marked[3], 0);
}

TEST_P(Receiving, KeepsAPathsPriceWhenItsFlowsFindNoRoom)
{
    LoadedReceiver receiver(GetParam(), "--max-flows 4 --per-flow");
    std::vector<FlowFrames> flows;
    for (std::uint16_t port = 1; port <= 10; port++)
        flows.emplace_back(Carrier::tcp_timestamp, port);
    for (std::uint16_t probe = 1; probe <= 1000; probe++)
        receiver.run(flows[probe / 20 % 10].frame(probe, is_due(probe, 0.37)));
    EXPECT_GT(receiver.observer().counters().without_flow, 0);
    EXPECT_EQ(receiver.paths().at(0).flows.value().size(), 4);
    EXPECT_TRUE(shows(receiver.estimate(), 0.37, 0.005));
}

TEST_P(Receiving, TellsHostsAndDscpsApartWithinAGroupAndCapsTheFlows)
{
    LoadedReceiver receiver(GetParam(), "--group-ipv4 16 --per-flow --max-exported 2");
    for (unsigned id = 1; id <= 1000; id++)
        for (const auto& [src, dscp, price] :
             {std::tuple{"198.19.0.1", 0, 0.7}, {"198.19.0.1", 46, 0.1}, {"198.19.0.2", 0, 0.4}}) {
            Packet packet = dmtm_packet(id, price);
            packet.src = src;
            packet.dscp = std::uint8_t(dscp);
            if (id < 900 || price != 0.4)
                receiver.run(packet.frame());
        }
    EXPECT_EQ(receiver.paths().at(0).routes.size(), 3);
    EXPECT_THAT(
        metrics_of(receiver),
        AllOf(testing::ContainsRegex("pricemark_flow_price.[^\n]*flow_src=\"198.19.0.1\"[^\n]*dscp=\"46\". 0.(09|10)"),
              Not(testing::ContainsRegex("pricemark_flow_price[^\n]*198.19.0.2"))));
}

TEST_P(Receiving, RestoresEct0OnlyInScopeAndKeepsCe)
{
    LoadedReceiver receiver(GetParam(), "--restore --from 198.18.0.1 2001:db8::1 --dscp 0");
    for (const int version : {4, 6}) {
        const Packet packet{.version = version, .ecn = ect1};
        EXPECT_EQ(receiver.run(packet.frame()), packet.with(ect0).frame());
        for (const Packet& other :
             {packet.with(ce), packet.with(not_ect), packet.with(ect0),
              Packet{.version = version, .ecn = ect1, .dscp = 8}, Packet{.ecn = ect1, .src = "198.18.0.2"}})
            EXPECT_EQ(receiver.run(other.frame()), other.frame());
    }
    for (const PathReport& path : receiver.paths())
        EXPECT_THAT(path.codepoints, testing::Each(1)) << "the mark is read before it is taken off";
}

TEST_P(Receiving, GroupsPathsByPrefix)
{
    LoadedReceiver receiver(GetParam(), "--group-ipv4 16");
    receiver.run(Packet{.src = "198.19.0.1"}.frame());
    receiver.run(Packet{.src = "198.19.7.7"}.frame());
    ASSERT_EQ(receiver.paths().size(), 1);
    EXPECT_EQ(receiver.paths()[0].src, "198.19.0.0/16");
    EXPECT_EQ(receiver.paths()[0].codepoints[PM_ECT0], 2);
}

TEST_P(Receiving, CapsTheSeriesAndKeepsTheBusiest)
{
    LoadedReceiver receiver(GetParam(), "--max-paths 50 --max-exported 1 --measure off");
    receive_dmtm(receiver, 0.5, 100);
    for (int i = 0; i < 100; i++)
        receiver.run(Packet{.src = fmt::format("198.19.0.{}", i)}.frame());
    EXPECT_EQ(receiver.observer().counters().outcomes[PM_READ_TABLE_FULL], 51);
    EXPECT_THAT(metrics_of(receiver),
                AllOf(HasSubstr("src=\"198.18.0.1\""), Not(HasSubstr("198.19.")), HasSubstr("hidden_paths 49")));
}

TEST_P(Receiving, WithholdsAnOldPriceAndThenForgetsThePath)
{
    LoadedReceiver receiver(GetParam(), "--window 200ms");
    receive_dmtm(receiver, 0.5, 100);
    receiver.observer().expire(10s);
    EXPECT_EQ(receiver.paths().size(), 1);
    EXPECT_TRUE(eventually([&] { return metrics_of(receiver).find("pricemark_path_price{") == std::string::npos; }));
    receiver.observer().expire(300ms);
    EXPECT_TRUE(receiver.paths().empty());
}

} // namespace
} // namespace pricemark::test
