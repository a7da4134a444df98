#pragma once

#include "common/daemon/daemon_settings.h"

namespace pricemark {

struct ReportSettings {
    Seconds since = 7 * 24h;
    std::string output;
    bool is_csv = false;
    bool has_inside = false;
    std::string state_dir = default_state_dir;

    void declare(Options& options);
    void finish() {}
};

/// From the files in the state folder, whether or not a daemon runs.
void write_report(const ReportSettings& settings);

} // namespace pricemark
