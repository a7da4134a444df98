#pragma once

#include <array>
#include <cmath>

#include "lab/net/chain.h"
#include "lab/net/flow.h"
#include "lab/net/service.h"
#include "tests/support/basics.h"
#include "tests/support/models/frames.h"

namespace pricemark::test {

Service start(const Host& host, std::string_view arguments);
Outcome run(const Host& host, const Words& command);

/// The value of the first series in /metrics that has this name, and this text in its labels.
std::optional<double> metric(const Service& service, std::string_view name, std::string_view labels = "");

/// Waits until /metrics has bounds no further apart than `width` for the path from `src`, and returns its price.
/// It does not look at the price meanwhile, so it cannot wait for a lucky one.
double settled_price(const Service& receiver, const std::string& src, double width = 0.004);
/// The same for one flow, which has only some of its path's probes and so settles later.
double settled_flow_price(const Service& receiver, std::uint16_t src_port, double width);
/// For after a change: waits until the path's price is near the expected one, with bounds as near.
testing::AssertionResult price_becomes(const Service& receiver, const std::string& src, double expected,
                                       Seconds limit = 20s);

/// Watches for a while, and fails if the path shows a price whose bounds leave out the truth.
testing::AssertionResult is_never_wrong(const Service& receiver, const std::string& src, double truth,
                                        Seconds span = 1.5s);

/// Waits for the flow to reach this many bits a second. In the median of the next three half seconds it must then
/// deliver as much.
testing::AssertionResult runs_at(const Flow& flow, double least, double most = INFINITY);
testing::AssertionResult follows(const Flow& flow, double rate, double tolerance = 0.05);
/// Within 10%, for a rate that is set by a sum. Its marks are random: with 1,700 a second, of which an eighth are
/// marked, the mean over 8 s has a standard error of 2.3%, and that over 1.5 s one of 5%.
testing::AssertionResult follows_sum(const Flow& flow, double rate);

/// In seconds, from ping's lines.
std::vector<double> round_trips_in(std::string_view output);
/// In seconds, from ping's summary.
double mean_round_trip(const std::string& output);
/// Runs ping or trace from the chain's sender to its receiver, and returns the JSON.
Json ask(const Chain& chain, const std::string& arguments, pm_family family = PM_IPV4);
/// Adds an nftables rule.
void add_rule(const Host& host, const char* hook, const std::string& rule);
void lift_icmp_limits(const Chain& chain);

/// An iperf3 transfer, under way when the constructor returns, that ends by itself within a minute or so.
class Iperf {
public:
    Iperf(const Host& from, const Host& to, const std::string& address, std::string_view flags = "", int port = 5201,
          std::string_view server_flags = "");

    /// Whether the transfer goes on: the same connection, delivering more data.
    [[nodiscard]] bool flows() const;

private:
    std::unique_ptr<Process> server_;
    std::unique_ptr<Process> client_;
};

/// The path of most tests: three routers with fixed prices 0.2, 0.7 and 0.4, and a receiver.
struct PricedPath {
    static constexpr std::array prices = {0.2, 0.7, 0.4};
    static constexpr const char* xdp = "--hook xdp --ingress in";

    Chain chain{3};
    std::vector<Service> agents;
    std::optional<Service> receiver;

    /// `shared` goes to all; `own` to each router and then the receiver.
    void start_all(std::string_view shared = "", const std::array<std::string, 4>& own = {});
    [[nodiscard]] Iperf iperf(pm_family family = PM_IPV4, std::string_view flags = "") const;
    [[nodiscard]] double settled_price(pm_family family = PM_IPV4, double width = 0.004) const;
};

/// Sends and receives whole frames on one interface of a Host.
class RawSocket {
public:
    /// With `scattered`, the kernel keeps all of a large frame but its Ethernet header in pages.
    RawSocket(const Host& host, const std::string& interface, bool scattered = false);

    void send(const Bytes& frame) const;
    /// The next arriving frame of this size, or nothing after a second or so.
    [[nodiscard]] Bytes receive(std::size_t size) const;

private:
    Fd socket_;
    bool scattered_;
};

/// Sends the packet over IPv6 from each of a range of made-up sources, to a MAC address that no host has.
void send_from_sources(const RawSocket& wire, Packet packet, unsigned first, unsigned end);

} // namespace pricemark::test
