#pragma once

#include <cstdint>
#include <string>
#include <vector>

/// Builds packets from the RFCs and docs/wire-format.md. Nothing here uses the product's code.
namespace pricemark::test {

using Bytes = std::vector<std::uint8_t>;

Bytes operator+(Bytes front, const Bytes& back);
/// In network byte order.
Bytes number(std::uint64_t value, unsigned size);

enum Ecn : std::uint8_t { not_ect = 0, ect1 = 1, ect0 = 2, ce = 3 };

Bytes tcp(std::uint32_t sequence, const Bytes& options, std::size_t payload = 100);
Bytes timestamp_option(std::uint32_t value);
/// With the option in the usual place.
Bytes tcp_with_timestamp(std::uint32_t value, std::size_t payload = 100);
Bytes udp(const Bytes& payload, std::uint16_t port = 9);
Bytes vxlan(const Bytes& inner_frame);

struct Packet {
    int version = 4;
    Ecn ecn = ect0;
    std::uint8_t protocol = 6;
    Bytes transport = tcp_with_timestamp(0);
    std::uint16_t id = 0;
    std::uint8_t ttl = 64;
    std::uint8_t dscp = 0;
    std::uint16_t fragment = 0x4000; ///< IPv4's flags and offset
    Bytes options = {};              ///< IPv4's
    Bytes link = {};                 ///< what stands between the MAC addresses and IP, if not just the type
    std::string src = {};            ///< empty for one on the sender's or the receiver's network
    std::string dst = {};
    bool zero_length = false;

    [[nodiscard]] Bytes ip() const;
    [[nodiscard]] Bytes frame() const;
    [[nodiscard]] Packet with(Ecn codepoint) const;
};

/// The ones' complement sum, which is 0xffff over a correct IPv4 header.
std::uint16_t ones_sum(const std::uint8_t* bytes, std::size_t size);
/// The hash of docs/wire-format.md over a run of 8 or 32 bytes.
std::uint16_t documented_hash(const Bytes& run);
std::uint16_t golden_threshold(std::uint16_t probe_id);

/// Mostly frames that are almost valid: a packet of any form with some bytes overwritten, or cut short.
Bytes generate_damaged_frame();

} // namespace pricemark::test
