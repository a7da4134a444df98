#pragma once

#include <list>

#include "tests/support/queues.h"

namespace pricemark::test {

/// A connection whose delay at the receiver is judged, and the ping that takes its queue.
struct Judged {
    const Flow* flow;
    std::string address;
    bool is_busy; ///< whether ping must find a queue of 15 ms or more, or else of under 8
    std::string ping_flags = {};
    Seconds not_congestion{}; ///< of ping's round trip
};

/// The receiver has many addresses, so that the router's qdiscs can tell customers apart.
class CustomersTest : public QueueTest {
protected:
    void SetUp() override;

    static std::string customer(unsigned number, pm_family family = PM_IPV4);
    /// Runs lines of tc's arguments.
    void tc_batch(const std::string& lines) const;
    /// An htb of 50 Mbit/s or as given. Customer n has the class 1:(n + 100, read as hexadecimal), of `rate_of(n)`
    /// Mbit/s. With `filtered`, u32 filters choose it.
    void add_customers(unsigned count, const std::function<double(unsigned)>& rate_of, bool filtered = true,
                       double link_rate = 50) const;
    void start_daemons(std::string_view agent_flags = "", std::string_view shared = "");

    /// ECT datagrams of 1,000 bytes, which take no notice of loss.
    [[nodiscard]] Iperf datagrams(const Host& from, const std::string& address, std::string_view flags) const;
    /// Keeps about this many bytes in its queue. Its large packets have three segments: a shaper sends one whole and
    /// then pauses, so ping waits longer than the flow does, by half of the time that one takes.
    const Flow& bulk(const std::string& address, int backlog_bytes = 40'000);
    /// A packet every 4 ms or so.
    const Flow& trickle(const std::string& address, int dscp = 0);

    /// Expects the receiver's median delay for each to be within 20% or 3 ms of ping's.
    void expect_as_ping(const std::vector<Judged>& all) const;
    /// What the receiver shows for the connection: its `delay_seconds`, `price`, `state` and so on; or null.
    [[nodiscard]] static Json entry_of(const Json& status, const Flow& flow);
    [[nodiscard]] testing::AssertionResult shows_price(const Flow& flow, double least, double most) const;

    std::optional<Service> agent;
    std::optional<Service> receiver;
    std::list<Flow> flows;
};

} // namespace pricemark::test
