#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <vector>

#include "common/text/units.h"

namespace pricemark {

/// A probe among the packets of a train.
struct TimedProbe {
    std::uint64_t nonce = 0;
    Seconds sent{};
    std::optional<Seconds> round_trip = {};
    Seconds late{}; ///< after its place in the train
};

/// Whether the delay grew all through a train, by more than this share of the time. A rate that is 10% too high makes
/// it grow by 10 ms in 100. The least of each third counts, since jitter only adds to a round trip.
inline bool has_growing_delay(std::vector<TimedProbe> probes, double share)
{
    constexpr Seconds noise = 1ms;
    std::erase_if(probes, [](const TimedProbe& probe) { return !probe.round_trip; });
    const std::size_t third = probes.size() / 3;
    if (third < 2)
        return false;
    const auto least_of = [&](std::size_t first) {
        return std::ranges::min(std::span(probes).subspan(first, third), {}, &TimedProbe::round_trip);
    };
    const auto grows = [&](const TimedProbe& from, const TimedProbe& to) {
        return to.round_trip > from.round_trip.value() + std::max(share * (to.sent - from.sent), noise);
    };
    return grows(least_of(0), least_of(third)) && grows(least_of(third), least_of(2 * third));
}

/// A queue drains while the sender stalls, and the next probes wait that much less. But they come back just when they
/// would have. So count from when they were due, if the sender has caught up.
inline std::vector<TimedProbe> as_if_on_time(std::vector<TimedProbe> probes)
{
    for (TimedProbe& probe : probes) {
        probe.sent -= probe.late;
        if (probe.round_trip)
            *probe.round_trip += probe.late;
    }
    return probes;
}

} // namespace pricemark
