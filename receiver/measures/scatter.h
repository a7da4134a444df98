#pragma once

#include <optional>

#include "receiver/measures/queueing.h"

namespace pricemark {

/// Tells a queue that fills at once from a longer route, by round trips that are timed exactly.
///
/// Both come in one step. But a route leaves single round trips as far apart as they were, and a queue scatters them,
/// since each meets another part of its bursts.
class Scatter {
public:
    /// `distance` is what the round trip is otherwise taken to have. While all that it has risen by is such a queue, it
    /// returns the distance beneath that.
    std::optional<Seconds> add(Seconds trip, Seconds distance, bool is_on_trial);

private:
    enum class State : std::uint8_t {
        resting,
        risen,
        scattered,
        left, ///< to Rise, until the round trip rests again
    };

    [[nodiscard]] Seconds usual_move() const;
    [[nodiscard]] bool are_haphazard() const;

    std::array<float, 9> trips_{}; ///< in seconds, the newest first
    Seconds rest_ = endless;
    Seconds at_rest_{}; ///< the usual move there
    unsigned seen_ = 0;
    unsigned in_state_ = 0;
    State state_ = State::left;
};

} // namespace pricemark
