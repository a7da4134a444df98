#pragma once

#include <functional>

#include "common/role/role.h"
#include "receiver/lines/own_queues.h"
#include "receiver/settings.h"

namespace pricemark {

/// Loads and attaches the programs. `load` is for reloads. To watch lines, it needs to know the host's own queues.
Role start_receiver(const ReceiverSettings& first, const std::function<ReceiverSettings()>& load = {},
                    OwnQueues own = {});

/// Estimates and exports path prices until SIGINT or SIGTERM. `load` is called at the start and on each SIGHUP.
void run_receiver(const std::function<ReceiverSettings(FileWatch*)>& load);

} // namespace pricemark
