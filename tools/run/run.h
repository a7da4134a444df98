#pragma once

#include "agent/settings.h"
#include "common/role/role.h"
#include "receiver/settings.h"
#include "tools/shape/settings.h"

namespace pricemark {

/// A flag that both roles have is for both. In a config, each keeps its own section.
struct RunSettings {
    static constexpr std::size_t most_pinged = 8;

    DaemonSettings daemon = {.listen = Endpoint::parse(default_run_address), .state_dir = default_state_dir};
    std::vector<std::string> devices;
    AgentSettings agent;
    ReceiverSettings receiver;
    ShapeSettings shape;

    RunSettings();
    void declare(Options& options);
    /// Of those, the two that `watch` has too.
    void declare_watching(Options& options);
    void finish();
};

/// An agent, a receiver the lines and any shaper in one process. The agent has the caller's thread to itself.
Role start_both(const RunSettings& first, const std::function<RunSettings()>& load = {});

/// Until SIGINT or SIGTERM. `load` is called at the start and on each SIGHUP.
void run_both(const std::function<RunSettings(FileWatch*)>& load);

} // namespace pricemark
