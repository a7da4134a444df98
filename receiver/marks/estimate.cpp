#include "receiver/marks/estimate.h"

#include <cmath>

namespace pricemark {
namespace {

/// Where the guess of the initial TTL drops, a router takes itself for the first and wipes the mark (RAM paper, V).
bool omega_changed(const pm_wire& wire, unsigned ttl, const EstimationSettings& settings)
{
    return settings.initial_ttl != 0 && pm_uses_position(&wire) &&
           pm_omega(&wire, settings.initial_ttl) != pm_omega(&wire, ttl + settings.plain_hops);
}

} // namespace

Estimate estimate_marks(const pm_marks& marks, Truth truth, const EstimationSettings& settings, Clock clock)
{
    const pm_estimation estimation = settings.for_ticks(1s);
    if (estimation.wire.rule == PM_RULE_DMTM) {
        Estimate estimate = estimate_from_gauge(marks.gauge, truth, settings.window, clock);
        estimate.peak = std::max({double(std::max(marks.peak[0], marks.peak[1])) / PM_FULL_SCALE, estimate.price,
                                  estimate.peak.value_or(0)});
        return estimate;
    }
    const unsigned position = pm_last_position(&estimation, marks.ttl);
    const unsigned links = position != 0 ? position : 255;
    Estimate estimate = estimation.wire.rule == PM_RULE_BASE_TWO ? estimate_from_bits(marks, settings, links)
                                                                 : estimate_from_mean(marks, settings, links);
    if (omega_changed(estimation.wire, marks.ttl, settings)) {
        estimate.state = PathState::inconsistent;
        estimate.reason = {
            "omega_changes",
            "the routers' guess of the initial TTL changes along this path, which loses the prices before that point",
            "Set --omega on every host"};
    }
    return estimate;
}

Estimate Estimate::withheld(PathState to, FixedTrouble why, double highest) const
{
    Estimate left = *this;
    static_cast<Bounded&>(left) = {price, 0, highest};
    left.state = to;
    left.reason = why;
    return left;
}

bool is_too_old(Seconds age, const EstimationSettings& settings)
{
    return age >= PM_EPOCHS_OF_SILENCE * settings.window;
}

Estimate too_old(const Estimate& estimate, const SharedSettings& shared)
{
    return estimate.withheld(PathState::too_few_samples, {"old_marks", "no sample has come for two windows"},
                             shared.scheme.rule == PM_RULE_DMTM ? 1 : INFINITY);
}

double quantity_of(const Estimate& estimate, const SharedSettings& shared)
{
    double sum = 0;
    for (const Bounded& hop : estimate.hops)
        sum += shared.quantity(hop.price);
    return estimate.hops.empty() ? shared.quantity(estimate.price) : sum;
}

} // namespace pricemark
