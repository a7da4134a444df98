#pragma once

#include <string>

#include "tests/support/models/frames.h"

namespace pricemark::test {

/// The start of a big-endian pcap file with microsecond stamps.
inline std::string pcap_header(unsigned link_type)
{
    const Bytes bytes = number(0xa1b2c3d4'0002'0004, 8) + number(0, 8) + number(65535, 4) + number(link_type, 4);
    return {bytes.begin(), bytes.end()};
}

inline std::string pcap_record(std::uint64_t microseconds, Bytes frame, std::size_t snap_length = 65535)
{
    const std::size_t length = frame.size();
    frame.resize(std::min(length, snap_length));
    const Bytes bytes = number(microseconds / 1'000'000, 4) + number(microseconds % 1'000'000, 4) +
                        number(frame.size(), 4) + number(length, 4) + frame;
    return {bytes.begin(), bytes.end()};
}

/// A block of a big-endian pcapng file.
inline std::string pcapng_block(unsigned type, const Bytes& body)
{
    const Bytes bytes = number(type, 4) + number(body.size() + 12, 4) + body + number(body.size() + 12, 4);
    return {bytes.begin(), bytes.end()};
}

inline Bytes padded(Bytes bytes)
{
    bytes.resize((bytes.size() + 3) / 4 * 4);
    return bytes;
}

inline std::string pcapng_section()
{
    return pcapng_block(0x0a0d0d0a, number(0x1a2b3c4d'0001'0000, 8) + Bytes(8, 0xff));
}

inline std::string pcapng_interface(unsigned link_type, unsigned snap_length, const std::string& name)
{
    return pcapng_block(1, number(link_type << 16, 4) + number(snap_length, 4) + number(2, 2) + number(name.size(), 2) +
                               padded({name.begin(), name.end()}));
}

/// The direction is 1 for in, and 2 for out.
inline std::string pcapng_packet(unsigned interface, std::uint64_t microseconds, const Bytes& frame,
                                 unsigned direction = 0)
{
    return pcapng_block(6, number(interface, 4) + number(microseconds, 8) + number(frame.size(), 4) +
                               number(frame.size(), 4) + padded(frame) + number(0x0002'0004, 4) + number(direction, 4));
}

} // namespace pricemark::test
