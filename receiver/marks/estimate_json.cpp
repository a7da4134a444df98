#include "receiver/marks/estimate_json.h"

#include "common/protocol/exported.h"

namespace pricemark {

Json price_json(const Estimate& estimate, const SharedSettings& shared)
{
    const auto shown_if = [](bool trusted, double value) { return trusted ? Json(value) : Json(); };
    return {{"price", shown_if(estimate.has_price(), estimate.price)},
            {"price_is_mean", estimate.has_price() ? Json(estimate.is_mean) : Json()},
            {"lower", shown_if(estimate.has_bounds(), estimate.lower)},
            {"upper", shown_if(estimate.has_bounds(), estimate.upper)},
            {quantity_suffix(shared.full_scale), shown_if(estimate.has_price(), quantity_of(estimate, shared))}};
}

Json state_json(const Estimate& estimate)
{
    return {{"state", state_names[std::size_t(estimate.state)]},
            {"reason", estimate.reason ? Json(estimate.reason.words()) : Json()}};
}

} // namespace pricemark
