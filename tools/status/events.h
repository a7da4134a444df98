#pragma once

#include "tools/status/status.h"

namespace pricemark {

struct EventsSettings {
    HostList list;
    Daemons daemons;
    Seconds since = 1h;
    bool json = false;

    void declare(Options& options);
    void finish() {}
};

/// One row for each.
std::string events_table(const Json& events);

/// Prints the events of the running agent and receiver, oldest first.
void show_events(const EventsSettings& settings);

} // namespace pricemark
