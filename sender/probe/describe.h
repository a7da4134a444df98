#pragma once

#include "common/json.h"
#include "common/settings/shared.h"
#include "sender/probe/search.h"

namespace pricemark {

/// Adds price, lower, upper and the price in its unit to a JSON object.
void describe_price(Json& object, const PriceBounds& bounds, const SharedSettings& shared);
/// As in "0.700 (70 ms)", or "0.5 to 1" while there is no price.
std::string describe_price(const PriceBounds& bounds, const SharedSettings& shared);

} // namespace pricemark
