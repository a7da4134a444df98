#pragma once

#include <optional>
#include <span>

#include "common/text/address.h"

namespace pricemark {

/// The UDP packet that an ICMP error is about, as it was when it came to the sender of that error.
struct Quote {
    enum class Reason { expired, port_closed, unreachable };

    Reason reason = Reason::expired;
    unsigned ecn = 0;
    Endpoint destination;
    std::uint16_t source_port = 0;
    std::size_t size = 0;               ///< of the UDP payload
    std::optional<std::uint64_t> nonce; ///< if enough of it is quoted
};

/// Reads what a raw ICMP socket gives: from the IP header for IPv4, and from the ICMP header for IPv6.
std::optional<Quote> parse_icmp_error(pm_family family, std::span<const std::uint8_t> bytes);

} // namespace pricemark
