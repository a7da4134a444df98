#include "tools/bandwidth/trackers.h"

#include <algorithm>
#include <cmath>

namespace pricemark {
namespace {

// Theorem 7.
double multiplicative_ratio(const Movement& m)
{
    return std::pow(std::sqrt(m.factor) + std::sqrt(m.factor - 1), 2);
}

double multiplicative(const Movement& m, double rate, bool passed, double /*random*/)
{
    return rate * (passed ? m.factor : std::sqrt(m.factor / multiplicative_ratio(m)));
}

// Theorem 8.
double additive_ratio(const Movement& m)
{
    return 4 + m.rise / m.floor;
}

double additive(const Movement& m, double rate, bool passed, double /*random*/)
{
    const double step = m.rise / (additive_ratio(m) - 1);
    return passed ? rate + step : std::max(rate - step, m.floor);
}

// Theorem 6: the floor with probability 1/r, and above it a density of 1/(r x).
double randomised_ratio(const Movement& m)
{
    return 1 + std::log(m.ceiling / m.floor);
}

double randomised(const Movement& m, double /*rate*/, bool /*passed*/, double random)
{
    return m.floor * std::exp(std::max(random * randomised_ratio(m) - 1, 0.0));
}

} // namespace

const std::array<TrackerKind, 3> trackers = {{
    {"multiplicative", multiplicative, [](const Movement& m, double threshold) { return m.factor * threshold; },
     multiplicative_ratio},
    {"additive", additive, [](const Movement& m, double threshold) { return threshold + m.rise; }, additive_ratio},
    {"randomised", randomised, [](const Movement& m, double) { return m.ceiling; }, randomised_ratio},
}};

} // namespace pricemark
