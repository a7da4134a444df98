#pragma once

#include "tools/hub/members.h"

namespace pricemark {

struct HubSettings {
    HostList list;
    Endpoint listen;
    std::vector<std::string> allowed_hosts;
    std::string token;

    HubSettings();
    void declare(Options& options);
    void finish() {}
};

/// Serves one page for many daemons until SIGINT or SIGTERM. It keeps nothing but their last answers.
void run_hub(const HubSettings& settings);

} // namespace pricemark
