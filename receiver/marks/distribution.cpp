#include "receiver/marks/distribution.h"

#include <algorithm>

#include "receiver/marks/estimate.h"

namespace pricemark {
namespace {

/// What the curve of some counts gives.
struct Fit {
    std::array<Curve::Step, PM_BANDS + 1> steps;
    double mean = 0;

    /// Nothing while over a quarter of the scale has not been asked.
    static std::optional<Fit> of(const Counts& counts, const SharedSettings& shared)
    {
        const auto width_of = [](std::size_t band) { return start_of_band(band + 1) - start_of_band(band); };
        double unasked = 0;
        for (std::size_t i = 0; i < PM_BANDS; i++)
            unasked += counts.bands[i].asked == 0 ? width_of(i) : 0;
        if (unasked > 0.25)
            return std::nullopt;
        const Curve curve(counts);
        Fit fit = {curve.steps()};
        // A wrong mark, or the width of a band, must not put a step above all that true marks have proven.
        for (auto& [price, share] : fit.steps) {
            price = std::min(price, counts.highest > nearly_full ? 1 : counts.highest);
            fit.mean += share * shared.quantity(price);
        }
        if (!shared.mapping.is_linear())
            return fit;
        double area = 0; // which holds even if marks have moved
        for (std::size_t i = 0; i < PM_BANDS; i++)
            area += curve.shares()[i] * width_of(i);
        return Fit{fit.steps, shared.quantity(std::min(area, 1.0))};
    }
};

} // namespace

Distribution Distribution::of(const History::Recent& recent, const SharedSettings& shared)
{
    constexpr double unresolved = 1.0 / 1024; // noise in the lowest band gives an empty queue about this much
    const Counts& counts = recent.counts;
    const auto fit = Fit::of(counts, shared);
    if (!fit)
        return {recent.span};
    const auto& steps = fit->steps;
    Distribution distribution{recent.span, fit->mean};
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
    const auto fit = count > 0 ? Fit::of(history.recent(enough_for_a_tail).counts, shared) : std::nullopt;
    if (!fit)
        return;
    for (const auto& [price, share] : fit->steps) {
        const auto* bound = price < 1 ? std::ranges::lower_bound(bounds, shared.mapping.share_of(price)) : bounds.end();
        probes[std::size_t(bound - bounds.begin())] += count * share;
    }
    sum += count * fit->mean;
}

} // namespace pricemark
