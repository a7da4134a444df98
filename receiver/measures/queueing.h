#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>
#include <utility>

#include "common/text/units.h"

namespace pricemark {

/// To a far end, and from it.
enum Way : std::uint8_t { outward, inward };
inline constexpr std::array directions = {outward, inward};

inline constexpr Seconds endless{INFINITY};

/// The difference between two delays that is too small to speak of.
inline Seconds slack_for(Seconds delay)
{
    return std::max<Seconds>(2ms, 0.15 * delay);
}

/// As std::clamp, but rounding may have crossed the bounds.
inline Seconds within(Seconds value, Seconds low, Seconds high)
{
    return std::max(std::min(value, high), low);
}

/// The routers between a sender and here, if it began with a usual TTL.
inline unsigned hops_of_ttl(unsigned ttl)
{
    return (ttl > 128 ? 255U : ttl > 64 ? 128U : 64U) - ttl;
}

/// Why there may be more queue than is proven.
enum class Doubt : std::uint8_t {
    none,
    either_way,   ///< the round trip has a queue, and nothing says in which direction
    step,         ///< it has risen as a longer route would make it
    no_floor,     ///< its least may have had a queue in it
    late_answers, ///< the far end does not answer at once
    not_timed,
};

/// The queue in one direction.
struct Queueing {
    Seconds seen{};  ///< the figure to show
    Seconds least{}; ///< that is known to be in this direction
    Seconds most{};
    Doubt doubt = Doubt::none;
    bool is_round_trip = false; ///< no clock at the far end has said that it is in this direction
    Seconds beyond{};           ///< of `seen`, what comes after this host, where no mark can tell of it
    Seconds stood_for{};        ///< at least, since it takes a few round trips to believe a queue

    [[nodiscard]] bool is_lower_bound() const { return most > seen + slack_for(seen); }
};

} // namespace pricemark
