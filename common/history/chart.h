#pragma once

#include <vector>

#include "common/past/sums.h"

namespace pricemark {

/// One series over a span of time, in equal steps.
struct Chart {
    static constexpr std::int64_t most_points = 360;

    /// The span that ends at `end`, in seconds since 1970. That is `ago`, and its steps are never finer than what is
    /// kept for so long.
    Chart(double end, Seconds span, Seconds ago = 0s);
    /// One that ends now, with a point more if it would otherwise lack the start of the span.
    static Chart covering(Seconds span);

    /// A step that reaches into several points is shared among them.
    void add(const Step& more);
    [[nodiscard]] bool is_empty() const;
    [[nodiscard]] Sums total() const;
    [[nodiscard]] std::int64_t end() const { return start + step * std::ssize(points); }

    std::int64_t step;
    std::int64_t start;
    std::vector<Sums> points;
};

} // namespace pricemark
