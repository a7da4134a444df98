#pragma once

#include "tools/run/run.h"

namespace pricemark {

struct WatchSettings {
    RunSettings run;
    Names names;
    Seconds interval = 1s;
    std::size_t top = 10;
    bool json = false;

    void declare(Options& options);
    void finish();
};

/// Shows what `pricemark run` would, until q or Ctrl-C. It is a guest beside any daemons, and stores nothing.
void watch_host(const WatchSettings& settings);

} // namespace pricemark
