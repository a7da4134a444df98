#pragma once

#include <array>
#include <cmath>
#include <optional>

#include "bpf/receiver/measures/one_way.h"
#include "common/text/units.h"

namespace pricemark {

enum Way : std::uint8_t { outward, inward };
inline constexpr std::array directions = {outward, inward};

/// Finds each direction's queue from the times of a probe and its answer, on two clocks that need not agree.
class Stopwatch {
public:
    /// On the peer's clock, in microseconds that wrap.
    struct FarTimes {
        std::uint32_t arrived;
        std::uint32_t answered;
    };

    struct Delay {
        Seconds delay;
        Seconds doubt; ///< how much more it may be
    };

    struct Reading {
        Seconds round_trip;
        Delay of_both;                                         ///< its excess over the least of 4 to 8 minutes
        std::optional<std::array<Delay, 2>> by_direction = {}; ///< not in the first second
    };

    Reading read(Seconds sent, FarTimes far, Seconds heard);

private:
    std::optional<std::array<Delay, 2>> read_ways(std::array<std::uint32_t, 4> times, Seconds round_trip);

    std::optional<std::array<pm_one_way, 2>> ways_;
    std::array<Seconds, 2> least_ = {Seconds(INFINITY), Seconds(INFINITY)}; ///< of this period and the last
    Seconds period_start_{};
};

} // namespace pricemark
