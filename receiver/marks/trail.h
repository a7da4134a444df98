#pragma once

#include <vector>

#include "receiver/estimation_settings.h"

namespace pricemark {

/// What a path's marks have counted over one span, to hold against what was measured then.
struct Stretch {
    double capable = 0; ///< packets that are ECT or CE
    double ce = 0;
    double samples = 0;
    double answers = 0;
    double marked = 0;
    double mean_marked = 0; ///< threshold, as a price
};

/// Readings of a path's counts over its last half minute, closer together the newer they are.
class Trail {
public:
    static constexpr Seconds span = 30s;

    void read(const pm_path& path, Clock clock);
    /// Up to the last reading. It is at least this long if the path is, and ends with its last sample.
    [[nodiscard]] Stretch last(Seconds length) const;

private:
    struct Reading {
        std::uint32_t heard_at = 0;
        std::uint32_t capable = 0;
        std::uint32_t ce = 0;
        std::uint32_t samples = 0;
        std::array<std::uint32_t, 2> answers{};
        std::uint32_t marked_thresholds = 0;
    };

    [[nodiscard]] Seconds between(const Reading& before, const Reading& after) const;

    std::vector<Reading> readings_; ///< oldest first
    Seconds tick_{};
};

} // namespace pricemark
