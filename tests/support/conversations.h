// Both directions of made-up TCP connections, for benchmarks and tests of scale.
#pragma once

#include <cstring>
#include <functional>

#include "common/text/units.h"
#include "tests/support/models/frames.h"

namespace pricemark::test {

/// Downloads from 198.18.0.1, each to an address of its own in 198.19.0.0/16. None is lost.
class Conversations {
public:
    /// The flag says whether the frame is the server's.
    using Sink = std::function<void(const Bytes&, bool)>;

    Conversations(unsigned clients, Ecn ecn, std::uint16_t port = 1)
    {
        for (unsigned i = 0; i < clients; i++) {
            const std::string client = "198.19." + std::to_string(i / 250) + "." + std::to_string(i % 250 + 1);
            Packet data = {.ecn = ecn, .transport = tcp_with_timestamp(0, payload), .dst = client};
            Packet ack = {.ecn = not_ect, .transport = tcp_with_timestamp(0, 0), .src = client, .dst = "198.18.0.1"};
            put(data.transport, 0, 80U << 16 | port);
            put(ack.transport, 0, unsigned(port) << 16 | 80);
            all_.push_back({data.frame(), ack.frame()});
        }
    }

    /// The next client in turn gets two segments, and acknowledges them once they have waited.
    void go_on(Seconds time, const Sink& sink, Seconds wait = {})
    {
        Download& each = all_[turn_++ % all_.size()];
        const auto stamp = std::uint32_t(std::uint64_t(time / 1ms));
        for (int i = 0; i < 2; i++, each.sent += payload)
            sink(numbered(each.data, each.sent, 0, stamp, each.stamp), true);
        each.stamp = std::uint32_t(std::uint64_t((time + wait) / 1ms));
        sink(numbered(each.ack, 0, each.sent, each.stamp, stamp), false);
    }

    static constexpr unsigned frames_in_a_turn = 3;

private:
    static constexpr std::uint32_t payload = 100;

    struct Download {
        Bytes data;
        Bytes ack;
        std::uint32_t sent = 0;
        std::uint32_t stamp = 0;
    };

    static void put(Bytes& bytes, std::size_t at, std::uint32_t value)
    {
        const std::uint32_t raw = htobe32(value);
        std::memcpy(&bytes.at(at), &raw, sizeof raw);
    }

    static const Bytes& numbered(Bytes& frame, std::uint32_t sequence, std::uint32_t acknowledged, std::uint32_t tsval,
                                 std::uint32_t tsecr)
    {
        constexpr std::size_t tcp = 34;
        put(frame, tcp + 4, sequence);
        put(frame, tcp + 8, acknowledged);
        put(frame, tcp + 12, 0x8010'ffff); // the header's size, ACK, and the window
        put(frame, tcp + 24, tsval);
        put(frame, tcp + 28, tsecr);
        return frame;
    }

    std::vector<Download> all_;
    std::size_t turn_ = 0;
};

} // namespace pricemark::test
