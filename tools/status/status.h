#pragma once

#include "common/daemon/daemon_settings.h"
#include "common/protocol/names.h"

namespace pricemark {

/// Where the daemons listen, and what to call the hosts that they speak of.
struct Daemons {
    Endpoint agent = Endpoint::parse(default_agent_address);
    Endpoint receiver = Endpoint::parse(default_receiver_address);
    Endpoint sender = Endpoint::parse(default_sender_address);
    Names names;

    void declare(Options& options, bool with_sender);
};

struct StatusSettings {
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
