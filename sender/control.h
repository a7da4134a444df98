#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>

#include "common/config/options.h"
#include "common/text/address.h"

namespace pricemark {

struct SenderSettings {
    std::string cgroup;
    std::map<unsigned, double> weights; ///< by the far end's port; port 0 stands for all others
    bool jump_start = false;
    bool adopts = false;
    std::set<unsigned> adopted_ports; ///< empty for all
    std::optional<Endpoint> listen;
    std::vector<std::string> allowed_hosts;
    std::string token;

    void declare(Options& options);
    void finish() const;
};

/// Offers the congestion control "pricemark" until SIGINT or SIGTERM. `load` is called at the start and on each SIGHUP.
void run_sender(const std::function<SenderSettings()>& load);

} // namespace pricemark
