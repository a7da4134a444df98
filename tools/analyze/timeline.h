#pragma once

#include <fstream>
#include <map>

#include "receiver/answer/path_report.h"

namespace pricemark {

/// Writes each path's price, wait, rate and loss over time, as CSV and as a plot, in bounded memory.
class Timeline {
public:
    /// Either path may be empty. Fails now, not after a long read, if a file or gnuplot is not to be had.
    Timeline(const std::string& csv_path, const std::string& plot_path);

    void add(Seconds time, const PathReport& path);
    void finish();

private:
    /// Each is NaN where it is not known.
    struct Point {
        double seconds;
        std::array<double, 4> values;
    };

    struct Curve {
        std::vector<Point> points;
        std::size_t offered = 0;
        std::size_t keep_every = 1;
    };

    [[nodiscard]] std::string plot_commands() const;

    std::ofstream csv_;
    std::ofstream plot_;
    bool is_svg_;
    std::map<std::string, Curve> curves_;
};

} // namespace pricemark
