#pragma once

#include <vector>

#include "receiver/measures/floor.h"

namespace pricemark {

/// Readings of a path's counts over its last half minute, closer together the newer they are.
class Trail {
public:
    static constexpr Seconds span = 30s;

    void read(const pm_path& path, Clock clock);
    /// For after a reading.
    void look_for_floor(Idleness idleness);
    /// Up to the last reading. It is at least this long if the path is, and ends with its last packet.
    [[nodiscard]] Stretch last(Seconds length) const { return floor_.applied_to(counted_in_last(length)); }
    /// With only the delays and the loss.
    [[nodiscard]] Stretch between(const pm_measures& before, const pm_measures& after) const;

private:
    struct Reading {
        std::uint32_t heard_at = 0;
        std::uint32_t capable = 0;
        std::uint32_t ce = 0;
        std::uint32_t samples = 0;
        std::array<std::uint32_t, 2> answers{};
        std::uint32_t marked_thresholds = 0;
        pm_measures measures{};
    };

    [[nodiscard]] Stretch counted_in_last(Seconds length) const;
    [[nodiscard]] Seconds between(const Reading& before, const Reading& after) const;

    std::vector<Reading> readings_; ///< oldest first
    Seconds tick_{};
    Floor floor_;
};

} // namespace pricemark
