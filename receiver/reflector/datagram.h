#pragma once

#include "common/protocol/reflection.h"
#include "common/text/address.h"

namespace pricemark {

/// How a message came.
struct Arrival {
    pm_address source{};
    std::uint16_t source_port = 0;
    unsigned scope = 0; ///< the interface of a link-local source
    pm_address destination{};
    std::uint8_t tos = 0;
    std::uint8_t ttl = 0;
    std::uint32_t socket_drops = 0; ///< so far
    Seconds time{};
    std::uint16_t size = Message::size; ///< with its padding
    unsigned ifindex = 0;
};

/// A message, and how to send it.
struct Departure {
    static constexpr std::uint16_t most_size = 1472;

    Message message;
    Endpoint to;
    std::uint8_t tos = 0;
    std::uint16_t probe_id = 0;
    std::optional<pm_address> from = {}; ///< without it, the route chooses
    unsigned scope = 0;
    std::uint16_t size = Message::size; ///< to which it is padded
};

} // namespace pricemark
