#pragma once

#include <string>

#include "bpf/control/maps.h"

namespace pricemark {

/// The pages /metrics and /status.
std::string sender_metrics(const pm_control_memory& memory);
std::string sender_status(const pm_control_memory& memory);

} // namespace pricemark
