#pragma once

#include <functional>

#include "common/daemon/daemon.h"
#include "receiver/settings.h"

namespace pricemark {

/// Loads and attaches the programs. `load` is for reloads.
Role start_receiver(const ReceiverSettings& first, const std::function<ReceiverSettings()>& load = {});

/// Estimates and exports path prices until SIGINT or SIGTERM. `load` is called at the start and on each SIGHUP.
void run_receiver(const std::function<ReceiverSettings(FileWatch*)>& load);

} // namespace pricemark
