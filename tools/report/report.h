#pragma once

#include "common/daemon/daemon_settings.h"
#include "tools/hub/members.h"

namespace pricemark {

struct ReportSettings {
    HostList list;
    std::string token;
    Seconds since = 7 * 24h;
    std::string output;
    bool is_csv = false;
    bool has_inside = false;
    std::string state_dir = default_state_dir;

    void declare(Options& options);
    void finish() {}
};

/// From the files in the state folder, whether or not a daemon runs; or from the daemons of other hosts.
void write_report(const ReportSettings& settings);

} // namespace pricemark
