#pragma once

#include <functional>

#include "common/history/chart.h"

namespace pricemark {

/// Makes any bytes text, within HTML or one of its attributes.
std::string html_text(std::string_view text);

/// A figure of a report, whose classes report_page.cpp styles.
struct SvgChart {
    using Figure = std::function<std::optional<double>(const Sums&)>;

    struct Curve {
        std::string name;
        const Chart* chart;
        Figure line;
        Figure shade = {};
    };

    std::string title;
    std::string unit;
    double scale;     ///< of a figure, to that unit
    double least_top; ///< in that unit
    std::vector<Curve> curves;

    /// `ran` is the daemon's own series. Where that has nothing, the chart is grey.
    [[nodiscard]] std::string html(const Chart& ran) const;
};

} // namespace pricemark
