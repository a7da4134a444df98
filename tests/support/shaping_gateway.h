#pragma once

#include "lab/shape/gateway_line.h"
#include "tests/support/network.h"
#include "tests/support/shaped_lines.h"

namespace pricemark::test {

/// A gateway on a line of 10 Mbit/s, for tests of what `run --shape` does to the host.
class ShapingGateway : public RootTest {
protected:
    void build(const LinePlan& plan = steady_line({10e6})) { line.emplace(plan); }
    [[nodiscard]] const Host& gateway() const { return line->gateway(); }
    void start_run(const std::string& flags = "")
    {
        daemon.reset();
        daemon = line->start_run(PRICEMARK_BINARY, words_of(flags + " --state-dir " + scratch.path("state")));
    }
    void stop(int signal)
    {
        daemon->process().signal(signal);
        ASSERT_TRUE(daemon->process().wait(10s * patience()));
    }
    /// All that a shaper could change.
    [[nodiscard]] std::string set_up() const
    {
        std::string all = gateway().run("tc qdisc show") + gateway().run("tc filter show dev out ingress");
        for (const Json links = Json::parse(gateway().run("ip -j link")); const Json& link : links)
            all += link.at("ifname").dump() + link.value("altnames", Json()).dump() +
                   gateway().run("tc class show dev " + text_at(link, "ifname"));
        return all;
    }
    [[nodiscard]] Json shaper(const char* side) const { return daemon->status()["lines"][0][side]["shaper"]; }
    [[nodiscard]] double rate(const char* side) const
    {
        return number_at(shaper(side), "bits_per_second").value_or(INFINITY);
    }

    Scratch scratch;
    std::optional<GatewayLine> line;
    std::optional<Service> daemon;
};

} // namespace pricemark::test
