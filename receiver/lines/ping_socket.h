#pragma once

#include <optional>
#include <span>

#include "common/system/fd.h"
#include "common/text/address.h"
#include "common/text/units.h"

namespace pricemark {

/// Sends ICMP echo requests of one family by a chosen device, and reads their answers. It never blocks.
class PingSocket {
public:
    struct Answer {
        pm_address source{};
        std::uint64_t number = 0;
        std::uint8_t ttl = 0;
        Seconds time{};
    };

    /// Throws without CAP_NET_RAW.
    explicit PingSocket(pm_family family);

    /// One that cannot be sent is lost like any other.
    void send(const pm_address& host, int ifindex, std::uint64_t number);
    /// Sends an ICMP timestamp request, which only IPv4 has. Its answer is not read here.
    void ask_time(const pm_address& host, int ifindex);
    /// Nothing once none of its own is waiting.
    [[nodiscard]] std::optional<Answer> receive() const;

private:
    void send_message(const pm_address& host, int ifindex, std::span<std::uint16_t> words);

    pm_family family_;
    Fd socket_;
    std::uint16_t id_;
    std::uint16_t sequence_ = 0;
};

} // namespace pricemark
