#pragma once

#include <functional>

#include "common/config/file_watch.h"
#include "common/daemon/interrupts.h"
#include "common/http/http_server.h"
#include "common/system/interface.h"

namespace pricemark {

/// What a long-running role does when asked. All are called on one thread.
struct Daemon {
    /// The periodic work. Returns the time until the next call.
    std::function<Seconds()> tick;
    /// Called when interfaces change, and every second in case someone has removed an attachment. Returns whether it
    /// has left work for the next call, which then comes at once.
    std::function<bool(const Interfaces&, bool have_changed, const Meanwhile&)> follow;
    /// Reads the settings again. If it throws, the running ones must still be in force.
    std::function<void(const Meanwhile&)> reload;
};

/// Runs until SIGINT or SIGTERM, and tells systemd when it is ready, reloading and alive.
/// It also reloads when any of `files` changes, if those are given.
void run_daemon(Interrupts& interrupts, const Daemon& daemon, FileWatch* files = nullptr);

/// Adds /healthz, which fails unless run_daemon() has been round its loop in the last 10 s.
HttpServer::Pages with_health(HttpServer::Pages pages);

/// Each interface takes two descriptors, so the usual soft limit of 1,024 is too low.
void raise_descriptor_limit();

} // namespace pricemark
