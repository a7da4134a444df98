#pragma once

#include "common/daemon/daemon_settings.h"
#include "common/protocol/reflection.h"
#include "common/protocol/scope.h"
#include "common/system/sysctl.h"
#include "common/text/trouble.h"
#include "receiver/estimation_settings.h"
#include "receiver/peers/peer_name.h"

namespace pricemark {

inline constexpr FixedTrouble feeds_back_nothing = {
    "no_steering_price", "--feedback returns nothing, since these marks carry a delay and no steering price",
    "Use dmtm with its signals; or "
    "give the agents --law steering, and every host --full-scale 100%"};

struct ReceiverSettings {
    EstimationSettings estimation;
    DaemonSettings daemon{Endpoint::parse(default_receiver_address), EstimationSettings::usual_event_delay};
    std::vector<std::string> devices;
    Scope scope;
    bool restore = false;
    bool tunnel_exit = false;
    bool feedback = false;
    bool ask_ecn = false;
    std::string cgroup;
    bool reflect = false;
    std::uint16_t probe_port = default_probe_port;
    BitRate reflect_max_rate{1e9};
    std::vector<PeerName> peers;
    std::string peer_file; ///< finish() adds its peers to those
    BitRate peer_max_rate{1e6};
    std::optional<Endpoint> agent_check;
    unsigned max_paths = 16'384;
    unsigned max_exported = 1000;
    Seconds idle = 30s;
    bool can_be_preempted = is_real_time_kernel(); ///< no option sets it
    /// The rest are set by `run`.
    unsigned least_measured = 0; ///< what is measured gets the room of so many paths and flows, if those are fewer
    bool watches_lines = false;
    std::vector<std::string> pinged;

    void declare(Options& options);
    void finish();
    /// Under --feedback, whether the marks have a steering price. Plain ones with a time as full scale have a delay.
    [[nodiscard]] bool has_price_to_feed_back() const;
};

} // namespace pricemark
