#pragma once

#include "common/text/json.h"
#include "receiver/measures/trail.h"

namespace pricemark {

/// A queue delay from TCP's own timestamps or handshakes.
struct MeasuredDelay {
    Seconds delay{};
    bool is_round_trip = false;
    bool is_lower_bound = false;
    Seconds least{};        ///< that is known to be on the way here
    Seconds most{INFINITY}; ///< that there can be

    /// By the method that sees the most of it. Nothing if none has had a sample.
    static std::optional<MeasuredDelay> over(const Stretch& stretch);
};

/// The difference between two delays that is too small to speak of.
Seconds slack_for(Seconds delay);

/// A share of a path's packets.
struct Share {
    double some = 0;
    double of = 0;
    Seconds span{}; ///< in which they came

    [[nodiscard]] double ratio() const { return some / of; }
};

/// What the receiver has measured of a path by itself, with no marks. What it cannot know is absent.
struct Measurement {
    static constexpr Seconds delay_span = 2s;
    static constexpr Seconds share_span = 5s;

    std::optional<MeasuredDelay> delay;
    std::optional<Share> loss;
    std::optional<Share> ce;

    static Measurement of(const Trail& trail);
};

} // namespace pricemark
