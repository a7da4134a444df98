#include "sender/probe/describe.h"

#include <fmt/core.h>

#include "common/service/metrics.h"

namespace pricemark {

void describe_price(Json& object, const PriceBounds& bounds, const SharedSettings& shared)
{
    object["price"] = or_null(bounds.price());
    object["lower"] = bounds.lower;
    object["upper"] = bounds.upper;
    object[quantity_suffix(shared.full_scale)] = bounds.price() ? Json(shared.quantity(*bounds.price())) : Json();
}

std::string describe_price(const PriceBounds& bounds, const SharedSettings& shared)
{
    if (!bounds.price())
        return fmt::format("{:.3f} to {:.3f}", bounds.lower, bounds.upper);
    return fmt::format("{:.3f} +- {:.4f} ({})", *bounds.price(), (bounds.upper - bounds.lower) / 2,
                       shared.full_scale.format(shared.quantity(*bounds.price())));
}

} // namespace pricemark
