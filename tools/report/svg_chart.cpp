#include "tools/report/svg_chart.h"

#include <cmath>

#include <fmt/core.h>

#include "common/past/words.h"

namespace pricemark {
namespace {

/// Where a chart's points and values are drawn.
struct Frame {
    static constexpr double left = 84;
    static constexpr double right = 950;
    static constexpr double top = 10;
    static constexpr double bottom = 130;

    double points;
    double highest;

    [[nodiscard]] double x(double index) const { return left + (right - left) * index / points; }
    [[nodiscard]] double y(double value) const { return bottom - (bottom - top) * value / highest; }
};

/// The least of 1, 2, 5, 10, 20 and so on that is at least this.
double round_step(double least)
{
    const double power = std::pow(10, std::floor(std::log10(least)));
    return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

std::string time_axis(const Chart& chart, const Frame& frame)
{
    constexpr std::int64_t hour = 3600;
    constexpr std::int64_t day = 24 * hour;
    constexpr std::array<std::int64_t, 14> ticks = {10,       30,       60,        300, 900,     1800,    hour,
                                                    3 * hour, 6 * hour, 12 * hour, day, 2 * day, 7 * day, 14 * day};
    const auto* fitting = std::ranges::lower_bound(ticks, (chart.end() - chart.start) / 8);
    const std::int64_t tick = fitting != ticks.end() ? *fitting : 56 * day;
    const char* form = tick >= day ? "%b %d" : tick >= 3 * hour ? "%b %d %H:%M" : tick >= 60 ? "%H:%M" : "%T";
    std::string marks;
    for (std::int64_t local = (chart.start / tick - 1) * tick; local < chart.end() + day; local += tick) {
        std::tm parts{};
        const std::time_t about = local;
        const std::int64_t time = local - localtime_r(&about, &parts)->tm_gmtoff;
        if (const double x = frame.x(double(time - chart.start) / double(chart.step));
            x >= Frame::left && x < Frame::right - 30)
            marks += fmt::format(R"(<path class="grid" d="M{0:.1f},{1}V{2}"/><text x="{0:.1f}" y="{3}">{4}</text>)", x,
                                 Frame::top, Frame::bottom + 4, Frame::bottom + 20, clock_words(double(time), form));
    }
    return marks;
}

} // namespace

std::string html_text(std::string_view text)
{
    std::string escaped;
    for (const char letter : printable(text))
        escaped += std::string_view("&<>\"'").find(letter) != std::string_view::npos ? fmt::format("&#{};", int(letter))
                                                                                     : std::string(1, letter);
    return escaped;
}

std::string SvgChart::html(const Chart& ran) const
{
    std::optional<double> highest;
    for (const Curve& curve : curves)
        for (const Sums& point : curve.chart->points)
            highest = std::max({highest, curve.line(point), curve.shade ? curve.shade(point) : std::nullopt});
    if (!highest)
        return fmt::format("<h3>{}</h3><p>Not measured in this time.</p>\n", html_text(title));
    const double top = std::max(*highest * scale, least_top);
    const double grid = round_step(top / 5);
    const int lines = int(std::ceil(top / grid - 1e-6));
    const Frame frame = {double(ran.points.size()), lines * grid / scale};
    const auto bar = [&](std::size_t i, double y) {
        return fmt::format("M{:.1f},{}V{:.1f}H{:.1f}V{}Z", frame.x(double(i)), Frame::bottom, y, frame.x(double(i + 1)),
                           Frame::bottom);
    };

    std::string off;
    for (std::size_t i = 0; i < ran.points.size(); i++)
        off += ran.points[i].seconds == 0 ? bar(i, Frame::top) : "";
    std::string svg = fmt::format(R"(<path class="off" d="{}"/>)", off) + time_axis(ran, frame);
    for (int i = 0; i <= lines; i++)
        svg += fmt::format(
            R"(<path class="grid" d="M{0},{1:.1f}H{2}"/><text class="y" x="{3}" y="{4:.1f}">{5:g}{6}</text>)",
            Frame::left, frame.y(i * grid / scale), Frame::right, Frame::left - 6, frame.y(i * grid / scale) + 4,
            i * grid, unit);
    std::string legend;
    std::string drawn; // the first on top
    for (std::size_t index = 0; const Curve& curve : curves) {
        std::string line;
        std::string shade;
        for (std::size_t i = 0; i < ran.points.size(); i++) {
            const Sums& point = curve.chart->points[i];
            if (const auto value = curve.line(point))
                line += fmt::format("{}{:.1f},{:.1f}h0", i > 0 && curve.line(curve.chart->points[i - 1]) ? 'L' : 'M',
                                    frame.x(double(i) + 0.5), frame.y(*value));
            if (const auto value = curve.shade ? curve.shade(point) : std::nullopt)
                shade += bar(i, frame.y(*value));
        }
        drawn.insert(0, fmt::format(R"(<g class="c{}"><path class="shade" d="{}"/><path class="line" d="{}"/></g>)",
                                    index, shade, line));
        legend +=
            curve.name.empty() ? "" : fmt::format(R"( <span class="c{}">{}</span>)", index, html_text(curve.name));
        index++;
    }
    return fmt::format(
        "<figure><h3>{0}{1}</h3><svg viewBox=\"0 0 960 156\" role=\"img\" aria-label=\"{0}\">{2}</svg></figure>\n",
        html_text(title), legend, svg + drawn);
}

} // namespace pricemark
