#pragma once

#include "common/text/json.h"
#include "tools/doctor/doctor.h"

namespace pricemark {

/// What a running `pricemark run` says of itself and its lines. Nothing for a null status.
std::vector<Finding> check_running(const Json& status, const Json& events);

} // namespace pricemark
