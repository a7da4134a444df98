#pragma once

#include <optional>

#include "receiver/measures/far_clock.h"

namespace pricemark {

/// Follows a round trip that our own clock may know only as a range, since the far end answers when it has something to
/// send. Within the range, the round trip moves as the far clock says that the way here does.
class TripTracker {
public:
    struct Reading {
        Seconds trip{};
        Seconds borne_out{};            ///< of that: by our own clock, or by moves that are too quick for a slew
        std::array<Seconds, 2> known{}; ///< as in FarClock
        bool is_rate_unsure = false;    ///< it has changed in the life of this queue
    };

    /// `least` and `floor` are as for FarClock.
    Reading add(Seconds time, std::optional<std::uint32_t> stamp, TripRange range, Seconds least, Seconds floor);

    [[nodiscard]] const FarClock& clock() const { return clock_; }

private:
    void follow(Seconds move, Seconds time, TripRange range, Seconds least);

    FarClock clock_;
    FarClock::Reading by_clock_;
    Seconds trip_{};
    Seconds followed_at_{};
    Seconds too_low_at_ = -endless; ///< when our clock last had to raise it
    Seconds before_move_{};         ///< the last
    Seconds allowed_{};             ///< the longest round trip that is borne out
    Seconds mark_{};                ///< a round trip,
    Seconds marked_at_ = -endless;  ///< which a quick move is measured from
    Seconds rate_changed_at_ = -endless;
    Seconds empty_at_{};      ///< the queue
    bool has_fallen_ = false; ///< quickly, as a queue does, and not yet to the floor
};

} // namespace pricemark
