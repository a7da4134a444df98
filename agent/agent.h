#pragma once

#include <functional>

#include "agent/settings.h"
#include "common/cluster/pod_queues.h"
#include "common/role/role.h"

namespace pricemark {

/// Loads and attaches the programs. `load` is for reloads.
Role start_agent(const AgentSettings& first, const std::function<AgentSettings()>& load = {},
                 std::shared_ptr<PodQueues> pod_queues = nullptr);

/// Prices links and marks packets until SIGINT or SIGTERM. `load` is called at the start and on each SIGHUP.
void run_agent(const std::function<AgentSettings(FileWatch*)>& load);

} // namespace pricemark
