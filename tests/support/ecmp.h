#pragma once

#include "tests/support/network.h"

namespace pricemark::test {

/// Two routers with two links between them, of which a flow's ports choose one: "out" at price 0.1, or "out2" at 0.7.
struct EcmpPath {
    static constexpr double cheap = 0.1;
    static constexpr double dear = 0.7;

    Chain chain{2};
    std::optional<Service> agent;

    explicit EcmpPath(std::string_view shared = "", double cheap_price = cheap, double dear_price = dear);

    /// Whether the TCP connection from this port takes "out2", as a capture there shows.
    [[nodiscard]] bool takes_dear_link(std::uint16_t port) const;
};

} // namespace pricemark::test
