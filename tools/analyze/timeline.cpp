#include "tools/analyze/timeline.h"

#include <algorithm>
#include <cmath>

#include "common/system/process.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

constexpr std::size_t max_curves = 256;
constexpr std::size_t max_points = 4000;
constexpr std::size_t curves_drawn = 8;

std::ofstream create(const std::string& path)
{
    std::ofstream file(path, std::ios::binary);
    if (!file)
        throw Error("cannot write {}: {}", path, describe_errno());
    return file;
}

} // namespace

Timeline::Timeline(const std::string& csv_path, const std::string& plot_path)
    : is_svg_(lowercase(plot_path).ends_with(".svg"))
{
    if (!plot_path.empty()) {
        if (!is_svg_ && !lowercase(plot_path).ends_with(".png"))
            throw UsageError("--plot needs a name that ends in .png or .svg");
        if (!find_program("gnuplot"))
            throw Error("--plot needs gnuplot. Install gnuplot-nox, or use --csv");
        plot_ = create(plot_path);
    }
    if (!csv_path.empty())
        (csv_ = create(csv_path))
            << "seconds,src,dst,price,lower,upper,state,wait_seconds,verdict,bits_per_second,loss_ratio\n";
}

void Timeline::add(Seconds time, const PathReport& path)
{
    const Estimate& estimate = path.estimate;
    const Measurement& measured = path.wait.beside;
    const double price = estimate.has_price() ? estimate.price : NAN;
    const double wait = path.wait.seconds().value_or(Seconds(NAN)).count();
    const double rate = measured.rate.value_or(BitRate{NAN}).bits_per_second;
    const double loss = measured.loss ? measured.loss->ratio() : NAN;
    const auto cell = [](double value, int digits) {
        return std::isnan(value) ? "" : fmt::format("{:.{}f}", value, digits);
    };
    if (csv_.is_open())
        csv_ << fmt::format("{:.6f},{},{},{},{},{},{},{},{},{}\n", time.count(), path.src, path.dst, cell(price, 6),
                            estimate.has_bounds() ? fmt::format("{:.6f},{:.6f}", estimate.lower, estimate.upper) : ",",
                            state_names[std::size_t(estimate.state)], cell(wait, 6),
                            Wait::verdict_names.at(std::size_t(path.wait.verdict)), cell(rate, 0), cell(loss, 6));
    const std::string title = path.src + " to " + path.dst;
    if (!plot_.is_open() ||
        (!curves_.contains(title) && ((std::isnan(price) && std::isnan(rate)) || curves_.size() == max_curves)))
        return;
    Curve& curve = curves_[title];
    if (curve.offered++ % curve.keep_every == 0)
        curve.points.push_back({time.count(), {1e3 * wait, rate / 1e6, 100 * loss, price}});
    if (curve.points.size() == max_points) {
        std::erase_if(curve.points, [odd = true](const auto&) mutable { return odd = !odd; });
        curve.keep_every *= 2;
    }
}

/// Only numbers and addresses go into these: gnuplot never sees a file name or other text of the user's.
std::string Timeline::plot_commands() const
{
    std::multimap<std::size_t, const decltype(curves_)::value_type*, std::greater<>> longest;
    for (const auto& curve : curves_)
        longest.emplace(curve.second.offered, &curve);
    if (longest.size() > curves_drawn)
        longest.erase(std::next(longest.begin(), curves_drawn), longest.end());
    double last = 1;
    for (const auto& [length, curve] : longest)
        last = std::max(last, curve->second.points.back().seconds);

    // gnuplot refuses a curve with no point, so a figure that no path has gets no panel.
    constexpr std::array labels = {"wait, ms", "rate, Mbit/s", "loss, %", "price"};
    std::vector<std::string> panels;
    for (std::size_t figure = 0; figure < labels.size(); figure++) {
        std::vector<std::string> plots;
        std::string data;
        for (int colour = 0; const auto& [length, curve] : longest) {
            colour++;
            const auto& points = curve->second.points;
            if (std::ranges::all_of(points, [&](const Point& each) { return std::isnan(each.values.at(figure)); }))
                continue;
            plots.push_back(fmt::format("'-' with linespoints linetype {} pointtype 7 pointsize 0.3 title '{}'", colour,
                                        curve->first));
            for (const Point& point : points)
                data += fmt::format("{} {}\n", point.seconds, point.values.at(figure));
            data += "e\n";
        }
        if (!plots.empty())
            panels.push_back(fmt::format("set ylabel '{}'\nplot {}\n{}", labels.at(figure), join(plots, ", "), data));
    }
    if (panels.empty())
        panels.emplace_back("plot [][0:1] -1 title 'no path has a figure'\n");
    return fmt::format(
        "set terminal {} size 1100,{} noenhanced\nset xlabel 'seconds'\nset grid\nset key outside font ',8'\n"
        "set lmargin at screen 0.08\nset rmargin at screen 0.7\nset xrange [0:{}]\nset yrange [0:1<*]\n"
        "set multiplot layout {},1\n{}unset multiplot\n",
        is_svg_ ? "svg background 'white'" : "pngcairo", 260 * panels.size(), last, panels.size(), join(panels, ""));
}

void Timeline::finish()
{
    if (plot_.is_open())
        plot_ << Process({"gnuplot"}, plot_commands()).finish();
    for (std::ofstream* file : {&csv_, &plot_})
        if (file->is_open() && !file->flush())
            throw Error("cannot write the figures over time: {}", describe_errno());
}

} // namespace pricemark
