#pragma once

#include <map>

#include "tests/support/customers.h"

namespace pricemark::test {

/// Calls `act` at uneven times, about this often, until it is stopped or five minutes have passed.
std::jthread about_every(Seconds period, std::function<void()> act);

/// Sends numbered datagrams of 1,000 bytes without ECN, from each of these sources in turn, until it is stopped.
std::jthread send_steadily(const Host& host, const Words& sources, const std::string& destination, BitRate rate);

/// Captures what a router forwards as it arrives and as it leaves, and so knows each packet's wait.
class QueueCapture {
public:
    using Hosts = std::pair<std::string, std::string>;

    struct Sums {
        std::map<Hosts, double> caused; ///< size × wait, by the addresses with which packets arrived
        std::map<Hosts, double> bytes;
        unsigned largest = 0; ///< of the packets that arrived

        /// Of all that went to this address, or with none, of all.
        [[nodiscard]] double share_of(const Hosts& hosts, const std::string& to = "") const;
    };

    explicit QueueCapture(const Host& router);
    Sums finish();

private:
    Scratch scratch_;
    std::unique_ptr<Process> tcpdump_;
};

/// A router whose queue two hosts share: the chain's sender, and `backup`.
class CulpritsTest : public CustomersTest {
protected:
    void SetUp() override;

    /// Gives all that leaves by the router's "out" its address.
    void masquerade() const;
    /// A transfer from `backup` that lasts this long.
    void back_up(Seconds length, const std::string& to, const FlowOptions& options = {}) const;
    [[nodiscard]] Json link() const { return agent->status()["links"][0]; }
    [[nodiscard]] static Json events_of(const Service& service)
    {
        return Json::parse(service.get("/events"))["events"];
    }

    Chain::Side backup{};
    Scratch scratch;
    std::string names; ///< a flag by which the two are "api" and "backup", and the receiver is "store"
};

} // namespace pricemark::test
