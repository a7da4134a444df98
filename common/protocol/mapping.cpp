#include "common/protocol/mapping.h"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <numeric>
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

/// As a share of the full scale.
double parse_edge(const std::string& cell, FullScale scale)
{
    if (const std::string word = lowercase(cell); word == "+inf" || word == "inf")
        return INFINITY;
    const bool has_time_unit =
        scale.is_time && !cell.empty() && std::isalpha(static_cast<unsigned char>(cell.back())) != 0;
    return (has_time_unit ? parse_duration(cell, 0s, 1h).count() : parse_number(cell, 0, 1e9)) / scale.value;
}

/// A value for each edge, from 0 to the full scale.
struct Bins {
    std::vector<double> edges = {0};
    std::vector<double> values = {0}; ///< the count of the bin that ends there; and later the price
};

/// Under Prometheus's heading `le`, a count includes those before it, and the edges go on to infinity.
Bins read_bins(const Rows& histogram, FullScale scale)
{
    const bool is_cumulative = histogram.column({"le"}).has_value();
    const auto named_edge = histogram.column({"le", "edge", "upper edge"});
    const auto named_count = histogram.column({"count", "counts", "value"});
    const std::size_t count_column = named_count.value_or(named_edge == 1 ? 0 : 1);
    if (histogram.first().size() < 2 || (histogram.first().size() > 2 && !named_count))
        throw UsageError("{}: a row needs two cells, a bin's upper edge and its count. Head them 'edge' and 'count' if "
                         "there are more",
                         histogram.name());
    Bins bins;
    double last_edge = is_cumulative ? -1 : 0;
    double counted = 0;
    histogram.for_each({{named_edge.value_or(count_column == 0 ? 1 : 0), true}, {count_column}}, [&](const Rows::Cells&
                                                                                                         cells) {
        const double edge = parse_edge(cells[0], scale);
        // A first edge so high is more likely to lack its unit.
        if (edge > 1 + 1e-9 && (!is_cumulative || bins.edges.size() == 1))
            throw UsageError("{} is above the full scale of {}. Raise --full-scale, or give the edge a unit",
                             in_quotes(cells[0]), scale.format(scale.value));
        if (edge < std::exchange(last_edge, edge) + 1e-12)
            throw UsageError("the edges must rise, starting above 0");
        const double count = parse_number(cells[1], 0, 1e18) - counted;
        if (count < 0)
            throw UsageError(
                "under 'le' each count includes those before it, so none can be lower. If they do not, head it 'edge'");
        if (edge < 1e-12)
            return; // the next bin includes these
        counted += is_cumulative ? count : 0;
        if (is_cumulative && bins.edges.back() >= 1 - 1e-9) {
            bins.values.back() += count;
            return;
        }
        for (auto* each : {&bins.edges, &bins.values})
            each->reserve(histogram.size() + 2);
        bins.edges.push_back(is_cumulative ? std::min(edge, 1.0) : edge);
        bins.values.push_back(count);
    });
    if (bins.edges.back() < 1 - 1e-9) {
        bins.edges.push_back(1);
        bins.values.push_back(0);
    }
    return bins;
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
    return is_time ? to_string(Seconds(quantity)) : percent_text(quantity);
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
    const auto bins = std::make_shared<Bins>(read_bins(histogram, scale));
    std::vector<double>& values = bins->values;
    const double total = std::accumulate(values.begin(), values.end(), 0.0);
    if (total == 0)
        throw UsageError("{} has no bin with a count above 0", histogram.name());

    // A price that was never observed must still have a code, so every bin gets a little density.
    constexpr double least_density = 1e-6;
    for (std::size_t i = 1; i < values.size(); i++) {
        const double width = bins->edges[i] - bins->edges[i - 1];
        values[i] = values[i - 1] + width * std::cbrt(std::max(values[i] / total / width, least_density));
    }
    const double top = values.back();
    for (double& price : values)
        price /= top;
    return {"cube-root", [bins](double share) { return interpolate(bins->edges, bins->values, share); },
            [bins](double price) { return interpolate(bins->values, bins->edges, price); }};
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
