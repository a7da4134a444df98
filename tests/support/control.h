#pragma once

#include <netinet/tcp.h>

#include "lab/net/cgroup.h"
#include "tests/support/queues.h"

namespace pricemark::test {

/// What docs/control-design.md says a highest price allows, in bits a second.
double allowed_by(double price);
tcp_info info_of(const Fd& socket);
std::string control_of(const Fd& socket);
/// In bits a second.
double pacing_limit(const Fd& socket);

/// One router, and a sender with only the unit's rights.
class ControlTest : public QueueTest {
protected:
    void start_sender(std::string_view flags);
    /// Starts the agent, with a fixed steering price, and the receiver; or starts them anew.
    void start_marking(double price);
    /// The same with any flags.
    void start_daemons(std::string_view agent_flags, std::string_view shared);
    [[nodiscard]] Flow flow(pm_family family = PM_IPV4, std::optional<BitRate> own_limit = {}) const;

    std::optional<OwnCgroup> cgroup;
    std::optional<Service> sender;
    std::optional<Service> agent;
    std::optional<Service> receiver;
};

} // namespace pricemark::test
