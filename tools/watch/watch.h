#pragma once

#include "common/protocol/names.h"

namespace pricemark {

struct WatchSettings {
    std::vector<std::string> devices;
    Names names;
    Seconds interval = 1s;
    std::size_t top = 10;
    bool json = false;

    void declare(Options& options);
    void finish();
};

/// Shows this host's queues, their fillers and the delay of what arrives, until q or Ctrl-C. It runs an agent with
/// nothing in scope and a receiver within this process, as guests beside any daemons.
void watch_host(const WatchSettings& settings);

} // namespace pricemark
