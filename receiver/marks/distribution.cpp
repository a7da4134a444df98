#include "receiver/marks/distribution.h"

#include <algorithm>

#include "receiver/marks/estimate.h"

namespace pricemark {
namespace {

/// A wrong mark, or the width of a band, must not put a step above all that true marks have proven.
auto capped_steps(const Counts& counts)
{
    auto steps = Curve(counts).steps();
    for (Curve::Step& step : steps)
        step.price = std::min(step.price, counts.highest > nearly_full ? 1 : counts.highest);
    return steps;
}

double mean_of(const Counts& counts, const SharedSettings& shared)
{
    double mean = 0;
    if (shared.mapping.is_linear()) { // the area under the curve, which holds even if marks have moved
        const Curve curve(counts);
        for (std::size_t i = 0; i < PM_BANDS; i++)
            mean += curve.shares()[i] * (start_of_band(i + 1) - start_of_band(i));
        return shared.quantity(std::min(mean, 1.0));
    }
    for (const auto& [price, share] : capped_steps(counts))
        mean += share * shared.quantity(price);
    return mean;
}

} // namespace

Distribution Distribution::of(const History::Recent& recent, const SharedSettings& shared)
{
    constexpr double unresolved = 1.0 / 1024; // noise in the lowest band gives an empty queue about this much
    const Counts& counts = recent.counts;
    Distribution distribution{recent.span};
    double unasked = 0;
    for (std::size_t i = 0; i < PM_BANDS; i++)
        unasked += counts.bands[i].asked == 0 ? start_of_band(i + 1) - start_of_band(i) : 0;
    if (unasked > 0.25)
        return distribution;
    distribution.mean = mean_of(counts, shared);
    const auto steps = capped_steps(counts);
    distribution.saturated = steps.back().price == 1 ? steps.back().share : 0;
    for (std::size_t i = 0; i < percentiles.size(); i++) {
        const double beyond = 1 - percentiles[i] / 100.0;
        if ((counts.probes() + counts.total().half_asked / 2) * beyond < least_probes_beyond)
            continue;
        auto step = steps.rbegin();
        for (double above = step->share; above <= beyond && step + 1 != steps.rend();)
            above += (++step)->share;
        distribution.values[i] = shared.quantity(step->price < unresolved ? 0 : step->price);
    }
    return distribution;
}

Json Distribution::json() const
{
    Json fields = {{"seconds", span.count()}, {"mean", or_null(mean)}};
    for (std::size_t i = 0; i < percentiles.size(); i++)
        fields["p" + std::to_string(percentiles[i])] = or_null(values[i]);
    fields["saturated_ratio"] = or_null(saturated);
    return fields;
}

void Histogram::add(double count, const History& history, const SharedSettings& shared)
{
    constexpr double enough_for_a_tail = 3000;
    const History::Recent recent = history.recent(enough_for_a_tail);
    const std::optional<double> mean = Distribution::of(recent, shared).mean;
    if (count <= 0 || !mean)
        return;
    for (const auto& [price, share] : capped_steps(recent.counts)) {
        const auto* bound = price < 1 ? std::ranges::lower_bound(bounds, shared.mapping.share_of(price)) : bounds.end();
        probes[std::size_t(bound - bounds.begin())] += count * share;
    }
    sum += count * *mean;
}

} // namespace pricemark
