#pragma once

#include <functional>

#include "common/role/role.h"
#include "receiver/settings.h"

namespace pricemark {

/// Loads and attaches the programs. `load` is for reloads. To watch lines, it needs the past of an agent.
Role start_receiver(const ReceiverSettings& first, const std::function<ReceiverSettings()>& load = {},
                    std::shared_ptr<const Past> of_links = {});

/// Estimates and exports path prices until SIGINT or SIGTERM. `load` is called at the start and on each SIGHUP.
void run_receiver(const std::function<ReceiverSettings(FileWatch*)>& load);

} // namespace pricemark
