#pragma once

#include "common/daemon/daemon.h"
#include "common/daemon/daemon_settings.h"
#include "common/history/archive.h"
#include "common/http/metrics.h"

namespace pricemark {

/// An agent or a receiver that has started, or both together. It stops when the last copy of this is gone.
struct Role {
    std::shared_ptr<void> state;
    Daemon daemon;
    /// The rest may be used from any thread.
    std::function<Metrics()> metrics;
    std::function<Json(const HttpServer::Query&)> status;
    std::vector<std::shared_ptr<Past>> pasts;
    HttpServer::JsonPages pages = {};
};

/// Where a role keeps its history; empty if that is in memory.
std::string history_file(const std::string& role, const DaemonSettings& settings);

/// Keeps the role's history and serves its pages until SIGINT or SIGTERM. `doing` is for the log.
void serve_role(const std::string& name, const Role& role, const DaemonSettings& settings, const std::string& doing,
                Interrupts& interrupts, FileWatch& files);

} // namespace pricemark
