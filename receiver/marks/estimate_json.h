#pragma once

#include "common/text/json.h"
#include "receiver/marks/estimate.h"

namespace pricemark {

/// price, price_is_mean, lower, upper and the price in its unit. What the state withholds is null.
Json price_json(const Estimate& estimate, const SharedSettings& shared);
/// state and reason.
Json state_json(const Estimate& estimate);

} // namespace pricemark
