#pragma once

#include "lab/net/flow.h"
#include "tests/support/network.h"

namespace pricemark::test {

/// The median round trip in seconds, and that of a metric over the same second or so; not a number if the metric was
/// ever absent. A mean would count a stall of the machine, which ping waits out and a daemon sleeps through.
std::pair<double, double> ping_beside(const Host& from, const std::string& address, const Service& service,
                                      std::string_view metric_name);

/// Waits until the path's price is above this, and then for 300 marks more. While a queue fills, the marks of a young
/// path contradict each other, so its first price may rightly be withdrawn for a moment.
[[nodiscard]] bool has_followed_a_rise(const Service& receiver, double above);

/// Waits until the agent's first link is in doubt for this cause alone. `status`, `doctor` and the metric must then say
/// so, the first two with these words.
void expect_doubt(const Host& host, const Service& agent, const std::string& cause, const std::string& words);
/// Waits until that link is in no doubt.
[[nodiscard]] testing::AssertionResult doubt_ends(const Service& agent);

/// One router whose queue is priced, for comparing prices with what ping measures through that queue.
class QueueTest : public RootTest {
protected:
    void SetUp() override;

    [[nodiscard]] const Host& router() const { return (*chain)[1]; }
    void tc(std::string_view arguments) const { router().run(fmt::format("tc {}", arguments)); }
    /// A transfer whose window keeps a standing queue of about this size.
    [[nodiscard]] Flow load(int window_bytes) const;
    [[nodiscard]] std::pair<double, double> ping_beside(const Service& service, std::string_view metric_name) const
    {
        return test::ping_beside(chain->sender(), chain->receiver_address(), service, metric_name);
    }
    /// Starts an agent and a load, and expects the link's delay to be within 15% of ping's.
    void expect_delay_as_ping(std::string_view agent_flags = "") const;

    std::optional<Chain> chain;
};

} // namespace pricemark::test
