#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace pricemark {

/// Not a number if there are no values, here and below.
inline double mean_of(const std::vector<double>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0) / double(values.size());
}

/// The value that this share of the values does not exceed.
inline double quantile_of(std::vector<double> values, double share)
{
    if (values.empty())
        return NAN;
    const auto rank = values.begin() + std::max(std::lround(std::ceil(share * double(values.size()))) - 1, 0L);
    std::nth_element(values.begin(), rank, values.end());
    return *rank;
}

/// The mean of this share of the values, from the highest down. Unlike a quantile, it moves little when an event lasts
/// a little more or less than that share of the time.
inline double mean_of_highest(std::vector<double> values, double share)
{
    std::ranges::sort(values, std::greater());
    values.resize(std::size_t(std::ceil(share * double(values.size()))));
    return mean_of(values);
}

} // namespace pricemark
