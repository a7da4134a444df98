#include "tests/support/models/frames.h"

#include <arpa/inet.h>

#include <rapidcheck.h>

namespace pricemark::test {
namespace {

Bytes address(int version, const std::string& text, const char* usual4, const char* usual6)
{
    Bytes bytes(version == 4 ? 4 : 16);
    const char* usual = version == 4 ? usual4 : usual6;
    inet_pton(version == 4 ? AF_INET : AF_INET6, text.empty() ? usual : text.c_str(), bytes.data());
    return bytes;
}

unsigned pick(unsigned count)
{
    return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0U, count));
}

Bytes random_bytes(unsigned count)
{
    Bytes bytes(count);
    for (std::uint8_t& byte : bytes)
        byte = std::uint8_t(pick(256));
    return bytes;
}

Packet generate_packet(bool may_nest)
{
    Packet packet{.version = pick(2) == 0 ? 4 : 6,
                  .ecn = pick(4) == 0 ? Ecn(pick(4)) : ect0,
                  .id = std::uint16_t(pick(2) * pick(65536))};
    const unsigned form = pick(may_nest ? 5 : 4);
    packet.protocol = form <= 2 ? 6 : 17;
    if (form == 0)
        packet.transport = tcp_with_timestamp(pick(65536), pick(20));
    else if (form == 1)
        packet.transport = tcp(pick(65536), Bytes(pick(8), 1) + timestamp_option(pick(65536)), pick(20));
    else if (form == 2)
        packet.transport = tcp(pick(65536), random_bytes(4 * pick(11)), pick(20));
    else
        packet.transport = form == 3 ? udp(random_bytes(pick(40))) : udp(vxlan(generate_packet(false).frame()), 4789);
    packet.options = Bytes(pick(3) == 0 ? 4 * pick(11) : 0, 1);
    for (unsigned left = packet.version == 6 && pick(2) == 0 ? pick(10) : 0; left > 0; left--) {
        packet.transport = Bytes{packet.protocol, 0, 0, 0, 0, 0, 0, 0} + packet.transport;
        packet.protocol = Bytes{0, 43, 44, 51, 60}[pick(5)];
    }
    packet.link = number(packet.version == 4 ? 0x0800 : 0x86dd, 2);
    if (pick(6) == 0)
        packet.link = number(0x8864'1100'0001'0000, 8) + number(packet.version == 4 ? 0x21 : 0x57, 2);
    for (unsigned left = pick(3) == 0 ? pick(5) : 0; left > 0; left--)
        packet.link = number(pick(2) == 0 ? 0x8100'0001 : 0x88a8'0002, 4) + packet.link;
    return packet;
}

} // namespace

Bytes operator+(Bytes front, const Bytes& back)
{
    front.insert(front.end(), back.begin(), back.end());
    return front;
}

Bytes number(std::uint64_t value, unsigned size)
{
    Bytes bytes;
    while (size-- > 0)
        bytes.push_back(std::uint8_t(value >> 8 * size));
    return bytes;
}

Bytes tcp(std::uint32_t sequence, const Bytes& options, std::size_t payload)
{
    const Bytes padded = options + Bytes((4 - options.size() % 4) % 4, 0);
    return number(40000, 2) + number(5201, 2) + number(sequence, 4) + number(7, 4) +
           Bytes{std::uint8_t((5 + padded.size() / 4) << 4), 0x10, 0xff, 0xff, 0xab, 0xcd, 0, 0} + padded +
           Bytes(payload, 0x55);
}

Bytes timestamp_option(std::uint32_t value)
{
    return Bytes{8, 10} + number(value, 4) + number(0x01020304, 4);
}

Bytes tcp_with_timestamp(std::uint32_t value, std::size_t payload)
{
    return tcp(1, Bytes{1, 1} + timestamp_option(value), payload);
}

Bytes udp(const Bytes& payload, std::uint16_t port)
{
    return number(40000, 2) + number(port, 2) + number(8 + payload.size(), 2) + number(0, 2) + payload;
}

Bytes vxlan(const Bytes& inner_frame)
{
    return number(0x0800'0000'0000'2a00, 8) + inner_frame;
}

Bytes Packet::ip() const
{
    const auto tos = std::uint8_t(dscp << 2 | ecn);
    const Bytes addresses =
        address(version, src, "198.18.0.1", "2001:db8::1") + address(version, dst, "198.18.2.2", "2001:db8:2::2");
    if (version == 6)
        return number(6U << 28 | unsigned(tos) << 20 | 0xfedcb, 4) + number(zero_length ? 0 : transport.size(), 2) +
               Bytes{protocol, ttl} + addresses + transport;
    const std::size_t size = 20 + options.size();
    Bytes header = Bytes{std::uint8_t(0x40 | size / 4), tos} + number(zero_length ? 0 : size + transport.size(), 2) +
                   number(id, 2) + number(fragment, 2) + Bytes{ttl, protocol, 0, 0} + addresses + options;
    const auto checksum = std::uint16_t(~ones_sum(header.data(), size));
    header[10] = std::uint8_t(checksum >> 8);
    header[11] = std::uint8_t(checksum);
    return header + transport;
}

Bytes Packet::frame() const
{
    return number(0x0200'0000'0002, 6) + number(0x0200'0000'0001, 6) +
           (link.empty() ? number(version == 4 ? 0x0800 : 0x86dd, 2) : link) + ip();
}

Packet Packet::with(Ecn codepoint) const
{
    Packet other = *this;
    other.ecn = codepoint;
    return other;
}

std::uint16_t ones_sum(const std::uint8_t* bytes, std::size_t size)
{
    std::uint32_t sum = 0;
    for (std::size_t i = 0; i + 1 < size; i += 2)
        sum += bytes[i] * 256U + bytes[i + 1];
    return std::uint16_t(sum == 0 ? 0 : (sum - 1) % 0xffff + 1);
}

std::uint16_t documented_hash(const Bytes& run)
{
    std::uint32_t hash = 0;
    for (std::size_t i = 0; i < run.size(); i += 4)
        hash = (hash + (unsigned(run[i]) << 24 | unsigned(run[i + 1]) << 16 | unsigned(run[i + 2]) << 8 | run[i + 3])) *
               0x9e3779b1U;
    return std::uint16_t((hash ^ hash >> 15) * 0x85ebca6bU >> 16);
}

std::uint16_t golden_threshold(std::uint16_t probe_id)
{
    return std::uint16_t(probe_id * 40503U % 65536);
}

Bytes generate_damaged_frame()
{
    if (pick(20) == 0)
        return random_bytes(14 + pick(100));
    Bytes frame = generate_packet(true).frame();
    for (unsigned left = pick(4); left > 0; left--)
        frame[pick(unsigned(frame.size()))] = std::uint8_t(pick(256));
    if (pick(8) == 0)
        frame.resize(14 + pick(unsigned(frame.size())));
    return frame;
}

} // namespace pricemark::test
