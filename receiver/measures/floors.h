#pragma once

#include <optional>
#include <vector>

#include "receiver/measures/queueing.h"

namespace pricemark {

/// The round trips to one address that are distance alone. There are several behind a NAT, or where routes take turns.
///
/// Any may have a standing queue in it. It is sure once the round trip has rested there while nothing spoke for a
/// queue.
class Floors {
public:
    static constexpr Seconds rest = 2s;
    static constexpr Seconds rest_above_another = 10s;
    static constexpr Seconds memory = 10min;

    struct Sighting {
        Seconds time;
        Seconds distance;
        Seconds trip;
        Seconds spikes; ///< by which single round trips have lately been longer
        Seconds band;   ///< within which two round trips are the same
        bool is_clear;  ///< of load that could hold a queue
    };

    void see(const Sighting& sighting);
    /// The highest sure one that is not above this.
    [[nodiscard]] std::optional<Seconds> sure_up_to(Seconds trip) const;
    /// Sure or not; endless if there is none.
    [[nodiscard]] Seconds lowest() const;

private:
    struct Level {
        Seconds trip;
        Seconds resting_since;
        Seconds seen_at;
        Seconds hit_at = seen_at;
        Seconds usual{}; ///< the mean of the hits
        std::uint16_t hits = 0;
        std::uint16_t misses = 0;
        bool is_sure = false;
    };

    std::vector<Level> levels_;
};

} // namespace pricemark
