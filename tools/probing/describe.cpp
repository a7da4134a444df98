#include "tools/probing/describe.h"

#include <fmt/core.h>

#include "common/protocol/exported.h"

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

void describe_signals(Json& object, const SignalSearch& search, const SharedSettings& shared)
{
    constexpr std::array verdicts = {"unproven", "passed", "unpriced", "inconsistent"};
    if (shared.signals.any())
        object.update({{"signals", search.report().json()}, {"self_check", verdicts[std::size_t(search.verdict())]}});
    if (shared.signals.has(Asked::spare))
        object["signals"]["spare"]["unit"] = "bytes_per_second";
}

PriceBounds if_believed(const PriceBounds& bounds, const SignalSearch& search)
{
    return search.verdict() == SignalSearch::Verdict::passed ? bounds : PriceBounds();
}

std::string describe_check(const SignalSearch& search)
{
    if (search.verdict() == SignalSearch::Verdict::unpriced)
        return "unpriced: no agent on the way marks these packets";
    return search.verdict() == SignalSearch::Verdict::inconsistent
               ? "inconsistent: an agent on the way has other shared settings than these"
               : "";
}

Json route_json(const RouteSearch::Found& route, const Prober& prober, const SharedSettings& shared)
{
    Json object = {{"flows", route.flows}, {"source_port", prober.socket(route.leader).port()}};
    describe_price(object, route.result, shared);
    return object;
}

std::string describe_route(const FoundRoutes& routes, std::size_t index, const Prober& prober,
                           const SharedSettings& shared)
{
    const RouteSearch::Found& route = routes[index];
    return fmt::format("route {} of {}{}: {}, for {} of {} flows, such as --source-port {}\n", index + 1, routes.size(),
                       index == 0 ? ", the worst" : "", describe_price(route.result, shared), route.flows,
                       prober.flows(), prober.socket(route.leader).port());
}

std::string describe_untried(std::size_t answered, const Prober& prober)
{
    if (answered == 0 || answered == prober.flows())
        return "";
    return fmt::format("Only {} of {} flows were heard from. The others may take other routes.\n", answered,
                       prober.flows());
}

} // namespace pricemark
