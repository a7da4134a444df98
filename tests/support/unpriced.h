#pragma once

#include "tests/support/network.h"

namespace pricemark::test {

/// Two routers and a receiver, all with --signals all. The first router has an agent on a link that is far from full.
class PastAnAgent : public RootTest {
protected:
    void SetUp() override;

    /// Starts the agent and the receiver.
    void start_all(const std::string& priced = "out", const std::string& read = "in");
    [[nodiscard]] Json path() const { return receiver->path_from(source); }
    /// Pings for as long as the measured delay's span, and expects that to be within 15% or 2 ms of its mean.
    void expect_measured_as_ping(const std::string& address) const;
    /// Once the path's finding has these words, it must not be calm, nor have a spare rate.
    void expect_finding(const std::string& words) const;

    std::optional<Chain> chain;
    std::optional<Service> agent;
    std::optional<Service> receiver;
    std::string source = Chain::address(0);
};

} // namespace pricemark::test
