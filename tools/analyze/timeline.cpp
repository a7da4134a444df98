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
        (csv_ = create(csv_path)) << "seconds,src,dst,price,lower,upper,state\n";
}

void Timeline::add(Seconds time, const PathReport& path)
{
    const Estimate& estimate = path.estimate;
    if (csv_.is_open())
        csv_ << fmt::format("{:.6f},{},{},{},{},{}\n", time.count(), path.src, path.dst,
                            estimate.has_price() ? fmt::format("{:.6f}", estimate.price) : "",
                            estimate.has_bounds() ? fmt::format("{:.6f},{:.6f}", estimate.lower, estimate.upper) : ",",
                            state_names[std::size_t(estimate.state)]);
    const std::string title = path.src + " to " + path.dst;
    if (!plot_.is_open() || (!curves_.contains(title) && (!estimate.has_price() || curves_.size() == max_curves)))
        return;
    Curve& curve = curves_[title];
    if (curve.offered++ % curve.keep_every == 0)
        curve.points.emplace_back(time.count(), estimate.has_price() ? estimate.price : NAN);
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
    std::vector<std::string> plots;
    std::string data;
    for (const auto& [length, curve] : longest) {
        plots.push_back(fmt::format("'-' with linespoints pointtype 7 pointsize 0.3 title '{}'", curve->first));
        for (const auto& [time, price] : curve->second.points)
            data += fmt::format("{} {}\n", time, price);
        data += "e\n";
        if (plots.size() == curves_drawn)
            break;
    }
    return fmt::format("set terminal {} size 900,450 noenhanced\nset xlabel 'seconds'\nset ylabel 'price'\nset grid\n"
                       "set key below\nset yrange [0:1<*]\nplot {}\n{}",
                       is_svg_ ? "svg background 'white'" : "pngcairo",
                       plots.empty() ? "[0:1] -1 title 'no path has a price'" : join(plots, ", "), data);
}

void Timeline::finish()
{
    if (plot_.is_open())
        plot_ << Process({"gnuplot"}, plot_commands()).finish();
    for (std::ofstream* file : {&csv_, &plot_})
        if (file->is_open() && !file->flush())
            throw Error("cannot write the price over time: {}", describe_errno());
}

} // namespace pricemark
