#pragma once

#include <list>

#include "lab/net/delay.h"
#include "tests/support/culprits.h"

namespace pricemark::test {

/// An office whose gateway has NAT and no shaper. Its long queues are in the modem and at the provider.
///
///     laptop, phone ── gateway ── modem ── provider ── three far hosts, each with a round trip of 20 ms
class Office : public RootTest {
protected:
    static constexpr BitRate up_rate{10e6};
    static constexpr BitRate down_rate{20e6};
    static constexpr const char* outside = "198.18.1.1"; ///< the gateway's address

    void SetUp() override;

    [[nodiscard]] const Host& laptop() const { return chain->sender(); }
    [[nodiscard]] const Host& gateway() const { return (*chain)[1]; }
    [[nodiscard]] const Host& modem() const { return (*chain)[2]; }
    [[nodiscard]] const Host& provider() const { return (*chain)[3]; }

    /// Starts `pricemark run` on the gateway, with its history in the scratch folder.
    void start_run(const std::string& flags = "");
    /// The flag that pings the first two far hosts.
    [[nodiscard]] std::string pings() const { return "--ping " + far[0].address + " " + far[1].address; }
    /// Between the laptop and the third far host.
    [[nodiscard]] Flow transfer(const std::string& direction, FlowOptions options = {}) const;
    /// The phone's, with the first far host: ten small packets a second.
    [[nodiscard]] Flow chat() const;

    [[nodiscard]] Json line() const { return daemon->status()["lines"][0]; }
    [[nodiscard]] Json line_events() const;
    [[nodiscard]] testing::AssertionResult becomes_calm() const;
    /// From the start of a load: at 5 s, `direction` has the wait that the phone's ping gives, and the laptop fills it.
    void expect_queue(const std::string& direction, const std::string& load) const;

    Scratch scratch;
    std::optional<Chain> chain;
    Chain::Side phone{};
    std::vector<Chain::Side> far;
    std::list<ReturnDelay> distances;
    std::optional<Service> daemon;
};

} // namespace pricemark::test
