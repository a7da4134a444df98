#pragma once

#include "tools/hub/members.h"
#include "tools/status/daemons.h"

namespace pricemark {

struct StatusSettings {
    HostList list;
    Daemons daemons;
    bool watch = false;
    bool wide = false;
    bool json = false;
    Seconds interval = 500ms;
    std::size_t top = 20;

    void declare(Options& options);
    void finish() {}
};

/// Prints what the running daemons report; with `watch`, until q or Ctrl-C.
void show_status(const StatusSettings& settings);

} // namespace pricemark
