#include "common/protocol/mapping.h"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <vector>

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

/// The broken line through points that rise from (0, 0) to (1, 1).
double interpolate(const std::vector<double>& xs, const std::vector<double>& ys, double x)
{
    const auto i = std::size_t(std::upper_bound(xs.begin() + 1, xs.end() - 1, x) - xs.begin());
    return std::lerp(ys[i - 1], ys[i], (x - xs[i - 1]) / (xs[i] - xs[i - 1]));
}

double parse_edge(const std::string& cell, FullScale scale)
{
    const bool has_time_unit =
        scale.is_time && !cell.empty() && std::isalpha(static_cast<unsigned char>(cell.back())) != 0;
    const double edge = has_time_unit ? parse_duration(cell, 0s, 1h).count() : parse_number(cell, 0, 1e9);
    if (edge > scale.value * (1 + 1e-9))
        throw UsageError("{} is above the full scale of {}. Raise --full-scale, or give the edge a unit",
                         in_quotes(cell), scale.format(scale.value));
    return edge / scale.value;
}

} // namespace

FullScale FullScale::parse(std::string_view text)
{
    if (trim(text).ends_with('%'))
        return {parse_number(text, 1e-6, 1), false};
    return {parse_duration(text, 10us, 60s).count(), true};
}

std::string FullScale::format(double quantity) const
{
    return is_time ? to_string(Seconds(quantity)) : fmt::format("{:.3g}%", 100 * quantity);
}

Mapping::Mapping(std::string name, Curve to_price, Curve to_share)
    : name_(std::move(name)), to_price_(std::move(to_price)), to_share_(std::move(to_share))
{}

Mapping Mapping::linear()
{
    return {"linear", std::identity(), std::identity()};
}

Mapping Mapping::exponential(double base)
{
    const double top = 1 - 1 / base;
    return {fmt::format("exponential:{}", base), [=](double share) { return (1 - std::pow(base, -share)) / top; },
            [=](double price) { return -std::log1p(-price * top) / std::log(base); }};
}

Mapping Mapping::logarithmic(double range)
{
    return {fmt::format("logarithmic:{}", range),
            [=](double share) { return std::log1p((range - 1) * share) / std::log(range); },
            [=](double price) { return (std::pow(range, price) - 1) / (range - 1); }};
}

Mapping Mapping::cube_root(const Rows& histogram, FullScale scale)
{
    std::vector<double> edges = {0};
    std::vector<double> counts;
    double total = 0;
    const std::size_t count_column = histogram.column("count", 1);
    const std::size_t edge_column = histogram.column("edge", count_column == 0 ? 1 : 0);
    histogram.for_each([&](const std::vector<std::string>& cells) {
        if (cells.size() < 2 || (cells.size() > 2 && histogram.column("count", SIZE_MAX) == SIZE_MAX))
            throw UsageError("a row needs two cells, a bin's upper edge and its count. Head them 'edge' and 'count' if "
                             "there are more");
        edges.push_back(parse_edge(cells[edge_column], scale));
        if (edges.back() < edges[edges.size() - 2] + 1e-12)
            throw UsageError("the edges must rise, starting above 0");
        total += counts.emplace_back(parse_number(cells[count_column], 0, 1e18));
    });
    if (total == 0)
        throw UsageError("{} has no bin with a count above 0", histogram.name);
    if (edges.back() < 1 - 1e-9) {
        edges.push_back(1);
        counts.push_back(0);
    }

    // A price that was never observed must still have a code, so every bin gets a little density.
    constexpr double least_density = 1e-6;
    std::vector<double> prices = {0};
    for (std::size_t i = 0; i < counts.size(); i++) {
        const double width = edges[i + 1] - edges[i];
        prices.push_back(prices.back() + width * std::cbrt(std::max(counts[i] / total / width, least_density)));
    }
    const double top = prices.back();
    for (double& price : prices)
        price /= top;
    return {"cube-root", [=](double share) { return interpolate(edges, prices, share); },
            [=](double price) { return interpolate(prices, edges, price); }};
}

double Mapping::price_of(double share) const
{
    return std::clamp(to_price_(std::clamp(share, 0.0, 1.0)), 0.0, 1.0);
}

double Mapping::share_of(double price) const
{
    return std::clamp(to_share_(std::clamp(price, 0.0, 1.0)), 0.0, 1.0);
}

} // namespace pricemark
