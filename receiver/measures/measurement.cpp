#include "receiver/measures/measurement.h"

#include <algorithm>

namespace pricemark {
namespace {

/// Of the last few seconds; or, if those had too few packets for a share, of the whole trail.
std::optional<Share> share_of(const Trail& trail, double Stretch::*some, double Stretch::*of)
{
    constexpr double least_packets = 100;
    for (const Seconds length : {Measurement::share_span, Trail::span})
        if (const Stretch stretch = trail.last(length); stretch.*of >= least_packets)
            return Share{std::min(stretch.*some, stretch.*of), stretch.*of, length};
    return std::nullopt;
}

} // namespace

Seconds slack_for(Seconds delay)
{
    return std::max<Seconds>(PM_NEARLY_EMPTY * 1us, 0.15 * delay);
}

std::optional<MeasuredDelay> MeasuredDelay::over(const Stretch& stretch)
{
    const Stretch::Delays* best = nullptr;
    const Stretch::Delays* trips = &stretch.delays[PM_ROUND_TRIP];
    for (const Stretch::Delays& each : stretch.delays) {
        // If the delay one way has no room for more than the round trips have, their excess is on the way back.
        const auto sees_more = [&] {
            const Seconds slack = slack_for(each.mean);
            return each.mean > best->mean + slack && (&each != trips || best->doubt > each.doubt + slack);
        };
        if (each.count > 0 && (best == nullptr || sees_more()))
            best = &each;
    }
    if (best == nullptr)
        return std::nullopt;
    MeasuredDelay found = {best->mean, best == trips, best->doubt > slack_for(best->mean)};
    for (const Stretch::Delays& each : stretch.delays) {
        const Seconds most = each.mean + (each.doubt > slack_for(each.mean) ? each.doubt : 0s);
        if (each.count > 0 && &each != trips)
            found.least = std::max(found.least, std::min(each.mean, found.delay));
        // A method that leaves no room for what another has seen is of other flows, in another queue.
        if (each.count > 0 && most + slack_for(most) >= found.delay)
            found.most = std::min(found.most, std::max(most, found.delay));
    }
    return found;
}

Measurement Measurement::of(const Trail& trail)
{
    return {MeasuredDelay::over(trail.last(delay_span)), share_of(trail, &Stretch::lost, &Stretch::segments),
            share_of(trail, &Stretch::ce, &Stretch::capable)};
}

} // namespace pricemark
