#pragma once

#include "common/text/json.h"
#include "receiver/marks/history.h"

namespace pricemark {

/// How a path's delay, or ratio, was spread over the probes of a span. What too few probes support is absent.
struct Distribution {
    static constexpr std::array percentiles = {50, 90, 99};

    Seconds span{};
    std::optional<double> mean = {};
    std::array<std::optional<double>, percentiles.size()> values = {};
    /// The share of probes at or beyond the full scale. A percentile among them is given as the full scale.
    std::optional<double> saturated = {};

    /// For DMTM's marks, once they are known to be true.
    static Distribution of(const History::Recent& recent, const SharedSettings& shared);

    [[nodiscard]] Json json() const;
};

/// Probes by their quantity, in counts that only go up.
class Histogram {
public:
    /// As shares of the full scale. The last bucket, beyond these, has the probes at or beyond it.
    static constexpr std::array bounds = {0.005, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.125, 0.15,
                                          0.2,   0.25, 0.3,  0.4,   0.5,  0.6,   0.7, 0.85,  1.0};

    /// No probe tells its own quantity, so new ones are spread as the last few thousand were.
    void add(double count, const History& history, const SharedSettings& shared);

    std::array<double, bounds.size() + 1> probes{};
    double sum = 0;
};

} // namespace pricemark
