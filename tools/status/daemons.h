#pragma once

#include <set>

#include "common/daemon/daemon_settings.h"
#include "common/protocol/names.h"

namespace pricemark {

/// Where the daemons listen, and what to call the hosts that they speak of.
struct Daemons {
    Endpoint run = Endpoint::parse(default_run_address);
    Endpoint agent = Endpoint::parse(default_agent_address);
    Endpoint receiver = Endpoint::parse(default_receiver_address);
    Endpoint sender = Endpoint::parse(default_sender_address);
    Names names;
    std::string token;

    /// A flag for each of these roles, and its key `listen`; and --token-file.
    void declare_addresses(Options& options, const std::vector<std::string>& roles);
    /// With --names too.
    void declare(Options& options, const std::vector<std::string>& roles);

    /// Not if flags have named only others, which may be on another host.
    [[nodiscard]] bool asks_run() const { return flagged_.empty() || flagged_.contains("run"); }
    /// Null if there is none to ask, or none answers. Throws if it wants another token.
    [[nodiscard]] Json status_of_run() const;
    /// Those of its last week. Throws if it does not answer.
    [[nodiscard]] Json events_of_run() const;

private:
    std::set<std::string> flagged_;
};

} // namespace pricemark
