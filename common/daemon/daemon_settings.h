#pragma once

#include <string>
#include <vector>

#include "common/config/options.h"
#include "common/daemon/link_choice.h"
#include "common/system/attachment.h"
#include "common/text/address.h"

namespace pricemark {

inline constexpr const char* default_run_address = "127.0.0.1:9760";
inline constexpr const char* default_agent_address = "127.0.0.1:9761";
inline constexpr const char* default_receiver_address = "127.0.0.1:9762";
inline constexpr const char* default_sender_address = "127.0.0.1:9764";
inline constexpr const char* default_hub_address = "127.0.0.1:9766";
inline constexpr const char* default_state_dir = "/var/lib/pricemark";

/// Declares an option that lists interfaces.
void declare_interfaces(Options& options, std::string name, std::string help, std::vector<std::string>& target);

/// The settings that the agent and the receiver both have.
struct DaemonSettings {
    Endpoint listen;
    Seconds event_delay = 5ms;
    Hook hook = Hook::tc;
    TcApi tc_api = TcApi::automatic;
    std::vector<std::string> exceptions = {};
    std::vector<std::string> allowed_hosts = {};
    bool waits = false;
    bool reloads_on_change = false;
    Tenant tenant = Tenant::daemon;
    std::string state_dir = {};
    Seconds history = 90 * 24h; ///< that is kept there
    std::string token = {};

    void declare(Options& options);
    /// Of those, the ones for the pages and the history.
    void declare_serving(Options& options);
    /// Throws if a reload would change what only a restart can.
    void check_unchanged(const DaemonSettings& running) const;
    [[nodiscard]] LinkChoice choice_of(const std::vector<std::string>& words) const { return {words, exceptions}; }
    [[nodiscard]] bool uses_clsact() const;
    /// The name under which a role claims its interfaces.
    [[nodiscard]] std::string claim_as(const std::string& role) const;
    /// A clsact qdisc on a new link would fail whoever is still setting it up, as a CNI plugin is.
    [[nodiscard]] Seconds grace() const { return uses_clsact() ? 1s : 0s; }
};

} // namespace pricemark
