#include <cmath>

#include "tests/bpf/hooks.h"
#include "tests/support/models/documented.h"

namespace pricemark::test {
namespace {

class Marking : public OnEachHook {};
PRICEMARK_ON_EACH_HOOK(Marking);

Bytes cut(Bytes frame, std::size_t size)
{
    frame.resize(size);
    return frame;
}

TEST_P(Marking, LeavesWhatCarriesNoSampleByteForByte)
{
    const std::vector<std::pair<Bytes, pm_outcome>> cases = {
        {Packet{.ecn = not_ect}.frame(), PM_SKIP_NOT_ECT},
        {Packet{.version = 6, .ecn = not_ect}.frame(), PM_SKIP_NOT_ECT},
        {Packet{.ecn = ce}.frame(), PM_SKIP_CE},
        {Packet{.version = 6, .ecn = ce}.frame(), PM_SKIP_CE},
        {Packet{.dst = "198.18.2.3"}.frame(), PM_SKIP_OUT_OF_SCOPE},
        {Packet{.version = 6, .dst = "2001:db8:2::3"}.frame(), PM_SKIP_OUT_OF_SCOPE},
        {Packet{.dscp = 46}.frame(), PM_SKIP_OUT_OF_SCOPE},
        {Packet{.link = number(0x0806, 2)}.frame(), PM_SKIP_NOT_IP},
        {Packet{.link = number(0x8847'0001'01ff, 6)}.frame(), PM_SKIP_NOT_IP},
        {Packet{.link = number(0x86dd, 2)}.frame(), PM_SKIP_MALFORMED},
        {cut(Packet{}.frame(), 100), PM_SKIP_MALFORMED},
        {cut(Packet{.version = 6}.frame(), 100), PM_SKIP_MALFORMED},
        {cut(Packet{.link = number(0x8100'0005'0800, 6)}.frame(), 30), PM_SKIP_MALFORMED},
        {Packet{.id = 5, .fragment = 185}.frame(), PM_SKIP_FRAGMENT},
        {Packet{.version = 6, .protocol = 44, .transport = number(0x1100'05a8'0000'0009, 8) + Bytes(64, 1)}.frame(),
         PM_SKIP_FRAGMENT},
    };
    LoadedMarker marker(GetParam());
    for (const Scheme& scheme : schemes) {
        marker.configure(fmt::format("--to 198.18.2.2 2001:db8:2::2 --dscp 0 --origin --scheme {}", scheme.name));
        marker.set_price(scheme.mark == PM_ECT1 ? 1 : 0);
        for (const auto& [frame, outcome] : cases) {
            const std::uint64_t before = marker.count(outcome);
            EXPECT_EQ(marker.run(frame), frame) << scheme.name << " " << outcome_names[outcome];
            EXPECT_EQ(marker.count(outcome), before + 1) << scheme.name << " " << outcome_names[outcome];
        }
    }
}

TEST_P(Marking, LeavesAPacketWithNoProbeId)
{
    LoadedMarker marker(GetParam());
    marker.set_price(1);
    EXPECT_EQ(marker.pass({.transport = cut(tcp_with_timestamp(1), 24)}), ect0);
    EXPECT_EQ(marker.pass({.protocol = 17, .transport = udp({})}), ect0);
    EXPECT_EQ(marker.count(PM_SKIP_NO_PROBE), 2);
}

TEST_P(Marking, DmtmKeepsAnEarlierMark)
{
    LoadedMarker marker(GetParam());
    marker.set_price(0);
    EXPECT_EQ(marker.pass({.ecn = ect1}), ect1);
    marker.configure("--to any --origin");
    EXPECT_EQ(marker.pass({.ecn = ect1}), ect0);
}

TEST_P(Marking, KeepsTheChecksumRightForEveryValueOfIt)
{
    LoadedMarker marker(GetParam(), "--to any --origin");
    const std::uint16_t start = ones_sum(Packet{.ttl = 65}.ip().data() + 10, 2);
    // The ids that take the checksum through 0, where the carries matter, for either hook's TTL.
    for (const int offset : {0, 256})
        for (int step = -8; step <= 8; step++) {
            const auto id = std::uint16_t(start + offset + step);
            marker.set_price(1);
            EXPECT_EQ(marker.pass({.id = id}), ect1);
            marker.set_price(0);
            EXPECT_EQ(marker.pass({.ecn = ect1, .id = id}), ect0);
        }
}

TEST_P(Marking, ScopeAndTableChangeWithoutAReload)
{
    std::string many = "--to";
    for (int i = 10; i < 100; i++)
        many += fmt::format(" 198.18.2.{0}/32 2001:db8:2::{0}", i);
    LoadedMarker marker(GetParam(), many);
    marker.set_price(1);
    EXPECT_EQ(marker.pass({.dst = "198.18.2.11"}), ect1);
    EXPECT_EQ(marker.pass({.dst = "198.18.2.99"}), ect1);
    EXPECT_EQ(marker.pass({.dst = "198.18.2.100"}), ect0);
    EXPECT_EQ(marker.pass({.version = 6, .dst = "2001:db8:2::99"}), ect1);
    EXPECT_EQ(marker.pass({.version = 6, .dst = "2001:db8:2::100"}), ect0);

    marker.configure("--to ::/0");
    EXPECT_EQ(marker.pass({.dst = "198.18.2.99"}), ect0);
    marker.configure("--to 198.18.2.1 198.18.2.2 198.18.2.3 198.18.2.4 198.18.2.128/25 --table bit-reverse");
    EXPECT_EQ(marker.pass({.dst = "198.18.2.99"}), ect0);
    marker.set_price(0.3);
    EXPECT_EQ(marker.pass({.transport = tcp_with_timestamp(2), .dst = "198.18.2.200"}), ect1); // 0.25
    EXPECT_EQ(marker.pass({.transport = tcp_with_timestamp(5), .dst = "198.18.2.200"}), ect0); // 0.625; golden has 0.09
}

TEST_P(Marking, RamKeepsSetsAndClearsWithThePapersProbabilities)
{
    constexpr int trials = 3000;
    constexpr double price = 0.6;
    LoadedMarker marker(GetParam(), "--to any --scheme ram");
    marker.set_price(price);
    for (const auto& [ttl, position] : {std::pair{64, 1}, {62, 3}, {60, 5}, {31, 2}, {127, 2}, {254, 2}})
        for (const Ecn before : {ect0, ect1}) {
            int marked = 0;
            for (int i = 0; i < trials; i++)
                marked += int(marker.pass({.ecn = before, .ttl = std::uint8_t(ttl)}) == ect1);
            const double expected = (price + (before == ect1 ? position - 1 : 0)) / position;
            // Five binomial standard deviations.
            EXPECT_NEAR(double(marked) / trials, expected, 5 * std::sqrt(expected * (1 - expected) / trials))
                << "TTL " << ttl;
        }
}

TEST_P(Marking, AnEdgePutsEct0Back)
{
    LoadedMarker marker(GetParam(), "--to 198.18.2.2 ::/0 --edge in");
    marker.set_level(PM_LEVEL_EDGE);
    EXPECT_EQ(marker.pass({.ecn = ect1}), ect0);
    EXPECT_EQ(marker.pass({.version = 6, .ecn = ect1}), ect0);
    EXPECT_EQ(marker.pass({.ecn = ect1, .fragment = 185}), ect0);
    EXPECT_EQ(marker.pass({.ecn = ect0}), ect0);
    EXPECT_EQ(marker.pass({.ecn = ce}), ce);
    EXPECT_EQ(marker.pass({.ecn = ect1, .dst = "198.18.2.3"}), ect1);
}

TEST_F(RootTest, XdpUsesThePriceOfTheLinkThatThePacketWillLeaveBy)
{
    LoadedMarker marker(Hook::xdp);
    marker.marker().set_levels({{marker.ifindex("out"), 0}, {marker.ifindex("in"), PM_FULL_SCALE}});
    EXPECT_EQ(marker.pass({}), ect0);
    EXPECT_EQ(marker.pass({.version = 6}), ect0);
    EXPECT_EQ(marker.pass({.src = "198.18.2.2", .dst = "198.18.0.1"}), ect1);
    EXPECT_EQ(marker.pass({.version = 6, .src = "2001:db8:2::2", .dst = "2001:db8::1"}), ect1);
}

TEST_F(RootTest, XdpLeavesWhatTheRouterWillNotForward)
{
    LoadedMarker marker(Hook::xdp);
    marker.marker().set_levels(
        {{1, PM_FULL_SCALE}, {marker.ifindex("out"), PM_FULL_SCALE}, {marker.ifindex("in"), PM_FULL_SCALE}});
    EXPECT_EQ(marker.pass({.dst = "198.18.1.1"}), ect0);
    EXPECT_EQ(marker.pass({.version = 6, .dst = "2001:db8:1::1"}), ect0);
    EXPECT_EQ(marker.pass({.dst = "198.19.0.1"}), ect0);
    EXPECT_EQ(marker.count(PM_SKIP_OTHER_LINK), 3);
    EXPECT_EQ(marker.pass({.ttl = 0}), ect0);
}

TEST_P(Marking, AnswersTheDocumentedQuestionsWithSignalsAndAsReleasedWithout)
{
    const documented::Domain domain;
    const documented::Link link = {0.375, 0xbeef, 0.25, 0.625, 0.875};
    LoadedMarker marker(GetParam());
    for (const char* flags : {"--signals all", "--signals all --origin", ""}) {
        marker.configure(fmt::format("--to any {}", flags));
        marker.marker().set_levels({{marker.ifindex(), 24576, {16384, 40960, 57344}, true, 0xbeef}});
        for (std::uint16_t id = 0; id < 65'000; id += 41) {
            const bool is_due = *flags != 0 ? domain.marks({link}, id) : 24576 > golden_threshold(id);
            ASSERT_EQ(marker.pass({.version = id % 2 == 0 ? 4 : 6, .transport = tcp_with_timestamp(id)}),
                      is_due ? ect1 : ect0)
                << flags << " " << id;
        }
    }
}

// A killed agent's clsact filter stays, and 32 bits of ticks come round within months.
TEST_F(RootTest, ALeaseThatEndedLongAgoNeverReturns)
{
    LoadedMarker marker(Hook::tc);
    marker.set_price(1);
    const MarkerProgram& program = marker.marker().program();
    const Host::Visit visit(marker.router());
    const auto is_marked = [&] {
        return run_program(program.entry_points().on_ethernet, Hook::tc, Packet{}.frame(), {marker.ifindex()}) !=
               Packet{}.frame();
    };
    marker.marker().renew_lease();
    EXPECT_TRUE(is_marked());
    // The kernel starts its ticks five minutes short of 2^32.
    for (const std::uint64_t age : {(1ULL << 31) + 100, (1ULL << 32) - 400'000}) {
        program.memory.lease_end = program.ticks() - age;
        EXPECT_FALSE(is_marked()) << age;
    }
}

TEST_F(RootTest, LinksWhoseIndexesCollideKeepTheirOwnPrices)
{
    LoadedMarker marker(Hook::tc);
    const unsigned out = marker.ifindex();
    marker.marker().set_levels({{out + PM_LINK_SLOTS, 0}, {out, PM_FULL_SCALE}});
    EXPECT_EQ(marker.pass({}), ect1);
    marker.marker().set_levels({{out + PM_LINK_SLOTS, PM_FULL_SCALE}});
    EXPECT_EQ(marker.pass({}), ect0);
}

TEST_F(RootTest, LargePacketsWithoutATimestampAreCountedAsInexact)
{
    LoadedMarker marker(Hook::tc);
    marker.set_price(0.5);
    marker.pass({}, 10);
    marker.pass({.transport = tcp(1, {}), .id = 1}, 1);
    EXPECT_EQ(marker.marker().counters().inexact, 0);
    marker.pass({.transport = tcp(1, {}), .id = 1}, 10);
    marker.pass({.protocol = 17, .transport = udp(Bytes(100, 1))}, 10);
    EXPECT_EQ(marker.marker().counters().inexact, 2);
}

} // namespace
} // namespace pricemark::test
