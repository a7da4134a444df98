#include "receiver/peers/stopwatch.h"

#include <algorithm>

#include "common/protocol/reflection.h"

namespace pricemark {

/// `times` are those at which the probe and then its answer left and arrived.
std::optional<std::array<Stopwatch::Delay, 2>> Stopwatch::read_ways(std::array<std::uint32_t, 4> times,
                                                                    Seconds round_trip)
{
    const auto whole = std::int64_t(round_trip / 1us);
    std::array<pm_delay, 2> found{};
    bool has_both = ways_.has_value();
    for (const Way way : directions)
        if (ways_ && pm_measure_one_way(&(*ways_)[way], times[2 * way], times[2 * way + 1], &found[way]) == 0)
            has_both = false;
    // The two queues are parts of the round trip. So they have no more than the rest of it hidden in them, and if they
    // exceed it, a clock has jumped.
    const std::int64_t rest = whole - found[outward].delay - found[inward].delay;
    if (!ways_ || rest < -std::int64_t(PM_NEARLY_EMPTY)) {
        ways_.emplace();
        for (const Way way : directions)
            pm_start_one_way(&(*ways_)[way], times[2 * way], times[2 * way + 1], std::uint32_t(whole));
        return std::nullopt;
    }
    if (!has_both)
        return std::nullopt;
    const auto most_hidden = std::uint32_t(std::max<std::int64_t>(rest, 0));
    std::array<Delay, 2> delays{};
    for (const Way way : directions) {
        (*ways_)[way].hidden = std::min((*ways_)[way].hidden, most_hidden);
        delays[way] = {found[way].delay * 1us, std::min(found[way].doubt, most_hidden) * 1us};
    }
    return delays;
}

Stopwatch::Reading Stopwatch::read(Seconds sent, FarTimes far, Seconds heard)
{
    const Seconds held = (far.answered - far.arrived) * 1us;
    const Seconds round_trip = std::max<Seconds>(heard - sent - held, 0s);
    if (heard - period_start_ >= PM_FLOOR_PERIOD * 1us) {
        least_ = {round_trip, least_[0]};
        period_start_ = heard;
    }
    least_[0] = std::min(least_[0], round_trip);
    const Seconds least = std::ranges::min(least_);
    return {round_trip,
            {round_trip - least, least},
            read_ways({stamp_of(sent), far.arrived, far.answered, stamp_of(heard)}, round_trip)};
}

} // namespace pricemark
