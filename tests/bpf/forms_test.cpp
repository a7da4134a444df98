// Each form of packet, beside the probe id that docs/wire-format.md gives it.
#include <numeric>

#include "tests/bpf/hooks.h"

namespace pricemark::test {
namespace {

struct Form {
    std::string name;
    Packet packet;
    std::uint16_t probe_id;
    std::string flags = {};
};

Bytes counting(std::size_t size)
{
    Bytes bytes(size);
    std::iota(bytes.begin(), bytes.end(), 1);
    return bytes;
}

Bytes extension(std::uint8_t next, std::uint8_t length, std::size_t size)
{
    return Bytes{next, length} + Bytes(size - 2, 0);
}

/// The outer packets have the probe id 8, and the inner ones 0x1234.
std::vector<Form> tunnel_forms()
{
    const Packet inner = {.transport = tcp_with_timestamp(0xaaaa1234)};
    const Packet inner_6 = {.version = 6, .transport = inner.transport};
    const auto geneve = [](std::uint8_t first, unsigned type, const Bytes& rest, std::uint16_t port = 6081) {
        return udp(Bytes{first, 0} + number(type, 2) + number(0x2a00, 4) + rest, port);
    };
    const std::vector<std::tuple<std::string, std::uint8_t, Bytes>> carried = {
        {"VXLAN on Linux's port", 17, udp(vxlan(inner.frame()), 8472)},
        {"Geneve", 17, geneve(0, 0x6558, inner_6.frame())},
        {"Geneve with options and bare IP", 17, geneve(3, 0x0800, Bytes(12, 0xff) + inner.ip())},
        {"GRE", 47, number(0x0800, 4) + inner.ip()},
        {"GRE with a key", 47, number(0x2000'86dd'0000'0007, 8) + inner_6.ip()},
        {"GRE with all fields and a frame", 47, number(0xb000'6558, 4) + Bytes(12, 0xff) + inner.frame()},
        {"IPv4 in IP", 4, inner.ip()},
        {"IPv6 in IP", 41, inner_6.ip()}};
    std::vector<Form> all;
    for (const auto& [name, protocol, transport] : carried) {
        const Packet outer = {.protocol = protocol, .transport = transport, .id = 8};
        all.push_back({name, outer, 0x1234, "--inner-probe"});
        all.push_back({name + " over IPv6",
                       {.version = 6, .protocol = protocol, .transport = transport},
                       0x1234,
                       "--inner-probe"});
        all.push_back({name + " by the other name", outer, 0x1234, "--vxlan-inner-probe"});
    }
    const auto in_udp = [](const Bytes& transport) { return Packet{.protocol = 17, .transport = transport, .id = 8}; };
    all.push_back(
        {"Geneve on another port", in_udp(geneve(0, 0x0800, inner.ip(), 7)), 0x1234, "--inner-probe --geneve-port 7"});
    all.push_back({"Geneve of a later version", in_udp(geneve(0x40, 0x0800, inner.ip())), 8, "--inner-probe"});
    all.push_back({"PPTP's GRE",
                   {.protocol = 47, .transport = number(0x2001'0800'0000'0007, 8) + inner.ip(), .id = 8},
                   8,
                   "--inner-probe"});
    return all;
}

std::vector<Form> plain_forms()
{
    const Bytes stamped = tcp_with_timestamp(0xaaaa1234);
    const Bytes plain = tcp(0x11223344, {});
    const std::uint16_t plain_hash = documented_hash(number(0x11223344, 4) + number(7, 4));
    const Bytes datagram = udp(counting(100));
    const std::uint16_t datagram_hash = documented_hash(counting(32));
    const Bytes sack = Bytes{5, 10} + Bytes(8, 8);
    const Bytes tunnelled = udp(vxlan(Packet{.version = 6, .transport = stamped}.frame()), 4789);
    return {
        {"TCP", {.transport = stamped, .id = 9}, 0x1234},
        {"TCP on IPv6", {.version = 6, .transport = stamped}, 0x1234},
        {"timestamp after SACK", {.transport = tcp(1, Bytes{1, 1} + sack + timestamp_option(0x4321))}, 0x4321},
        {"timestamp first", {.transport = tcp(1, timestamp_option(0x4321), 0)}, 0x4321},
        {"timestamp after 30 NOPs", {.transport = tcp(1, Bytes(30, 1) + timestamp_option(0x4321))}, 0x4321},
        {"timestamp after the end of options", {.transport = tcp(1, Bytes{0, 2} + timestamp_option(1)), .id = 77}, 77},
        {"option of length 0", {.transport = tcp(1, Bytes{9, 0} + timestamp_option(1)), .id = 77}, 77},
        {"TCP without timestamps", {.transport = plain, .id = 0xbeef}, 0xbeef},
        {"TCP without timestamps, id 0", {.transport = plain}, plain_hash},
        {"TCP without timestamps on IPv6", {.version = 6, .transport = plain}, plain_hash},
        {"UDP", {.protocol = 17, .transport = datagram, .id = 0x0102}, 0x0102},
        {"UDP, id 0", {.protocol = 17, .transport = datagram}, datagram_hash},
        {"UDP on IPv6", {.version = 6, .protocol = 17, .transport = datagram}, datagram_hash},
        {"short UDP", {.protocol = 17, .transport = udp(counting(3))}, documented_hash(counting(3) + Bytes(29, 0))},
        {"SCTP", {.protocol = 132, .transport = Bytes(12, 0xee) + counting(40)}, datagram_hash},
        {"ICMPv6", {.version = 6, .protocol = 58, .transport = Bytes(8, 128) + counting(56)}, datagram_hash},
        {"--probe ipid", {.transport = stamped, .id = 555}, 555, "--probe ipid"},
        {"--probe ipid, id 0", {.transport = stamped}, 0, "--probe ipid"},
        {"--probe ipid on IPv6", {.version = 6, .protocol = 17, .transport = datagram}, datagram_hash, "--probe ipid"},
        {"--probe payload", {.protocol = 17, .transport = datagram, .id = 5}, datagram_hash, "--probe payload"},
        {"--probe payload on TCP", {.transport = tcp(0x11223344, timestamp_option(1))}, plain_hash, "--probe payload"},
        {"VLAN", {.transport = stamped, .link = number(0x8100'0005'0800, 6)}, 0x1234},
        {"QinQ",
         {.version = 6, .transport = stamped, .link = number(0x88a8'0005'8100'0006, 8) + number(0x86dd, 2)},
         0x1234},
        {"PPPoE", {.transport = stamped, .link = number(0x8864'1100'0001'0000, 8) + number(0x21, 2)}, 0x1234},
        {"PPPoE in a VLAN on IPv6",
         {.version = 6, .transport = stamped, .link = number(0x8100'0005'8864'1100, 8) + number(0x0001'0000'0057, 6)},
         0x1234},
        {"IPv4 options", {.transport = stamped, .options = Bytes(40, 1)}, 0x1234},
        {"first IPv4 fragment", {.protocol = 17, .transport = datagram, .id = 31, .fragment = 0x2000}, 31},
        {"first IPv6 fragment",
         {.version = 6, .protocol = 44, .transport = number(0x1100'0001'0000'0009, 8) + datagram},
         datagram_hash},
        {"IPv6 extension headers",
         {.version = 6,
          .protocol = 0,
          .transport =
              extension(43, 0, 8) + extension(51, 2, 24) + extension(60, 4, 24) + extension(6, 1, 16) + stamped},
         0x1234},
        {"BIG TCP's length of 0", {.transport = stamped, .zero_length = true}, 0x1234},
        {"BIG TCP's jumbo header",
         {.version = 6, .protocol = 0, .transport = extension(6, 0, 8) + stamped, .zero_length = true},
         0x1234},
        {"VXLAN", {.protocol = 17, .transport = tunnelled, .id = 8}, 8},
        {"VXLAN with the inner probe",
         {.protocol = 17, .transport = tunnelled, .id = 8},
         0x1234,
         "--vxlan-inner-probe"},
        {"other UDP with the inner probe", {.protocol = 17, .transport = datagram, .id = 8}, 8, "--vxlan-inner-probe"},
    };
}

std::vector<Form> forms()
{
    std::vector<Form> all = plain_forms();
    std::ranges::copy(tunnel_forms(), std::back_inserter(all));
    return all;
}

class Forms : public OnEachHook {};
PRICEMARK_ON_EACH_HOOK(Forms);

TEST_P(Forms, AreMarkedExactlyAboveTheirThreshold)
{
    LoadedMarker marker(GetParam());
    for (const auto& [name, packet, probe_id, flags] : forms()) {
        marker.configure("--to any " + flags);
        marker.set_level(golden_threshold(probe_id));
        EXPECT_EQ(marker.pass(packet), ect0) << name;
        marker.set_level(golden_threshold(probe_id) + 1U);
        EXPECT_EQ(marker.pass(packet), ect1) << name;
    }
}

TEST_P(Forms, GiveTheReceiverTheirThresholdAsABound)
{
    LoadedReceiver receiver(GetParam());
    for (const auto& [name, packet, probe_id, flags] : forms()) {
        receiver.configure(flags);
        receiver.observer().forget_all();
        const Bytes frame = packet.with(ect1).frame();
        EXPECT_EQ(receiver.run(frame), frame) << name;
        EXPECT_EQ(receiver.highest_mark(), (golden_threshold(probe_id) + 1) / 65536.0) << name;
    }
}

TEST_P(Forms, EthernetPaddingIsNotHashed)
{
    LoadedReceiver receiver(GetParam());
    receiver.run(Packet{.ecn = ect1, .protocol = 17, .transport = udp({1, 2})}.frame() + Bytes(40, 0xff));
    EXPECT_EQ(receiver.highest_mark(), (golden_threshold(documented_hash(Bytes{1, 2} + Bytes(30, 0))) + 1) / 65536.0);
}

TEST_F(RootTest, XdpMarksAFrameOfSeveralBuffers)
{
    LoadedMarker marker(Hook::xdp);
    const Packet jumbo{.transport = tcp_with_timestamp(3, 8900)};
    marker.set_level(golden_threshold(3));
    EXPECT_EQ(marker.pass(jumbo), ect0);
    marker.set_level(golden_threshold(3) + 1U);
    EXPECT_EQ(marker.pass(jumbo), ect1);
}

} // namespace
} // namespace pricemark::test
