#pragma once

#include <algorithm>

#include "receiver/measures/leg.h"

namespace pricemark {

/// Whether other far hosts show that a busy device holds no queue, so that a flat round trip is a floor.
class Neighbours {
public:
    void see(const FarHost& host, Seconds time)
    {
        auto* seen = std::ranges::find(lately_, &host, &Sighting::host);
        if (seen == lately_.end() || time - seen->time > Floors::rest) {
            seen = seen != lately_.end() ? seen : std::ranges::min_element(lately_, {}, &Sighting::time);
            *seen = {&host, time, time};
        }
        if (time - seen->half_began >= Floors::rest / 2)
            *seen = {&host, time, time, {endless, seen->least_queues[0]}};
        seen->time = time;
        seen->least_queues[0] =
            std::min(seen->least_queues[0], time - host.queue.at <= Floors::rest ? host.queue.length : 0s);
        calm_at_ = std::max(calm_at_, host.calm_at);
    }

    /// It does not if one is at a sure floor, or has all along had a queue that is longer than this whole round trip. A
    /// moment's queue may be a stall that both have met. Nor does it on a server, whose many clients would keep any
    /// queue of its own from lying flat.
    [[nodiscard]] bool vouch_for(Seconds trip, Seconds time) const
    {
        const auto is_recent = [&](Seconds then) { return time - then <= Floors::rest; };
        const auto has_longer_queue = [&](const Sighting& each) {
            return is_recent(each.time) && std::ranges::min(each.least_queues) > 1.5 * trip;
        };
        return is_recent(calm_at_) || std::ranges::any_of(lately_, has_longer_queue) ||
               std::ranges::all_of(lately_, is_recent, &Sighting::time);
    }

private:
    struct Sighting {
        const FarHost* host = nullptr; ///< only to tell them apart
        Seconds time = -endless;
        Seconds half_began = -endless;
        std::array<Seconds, 2> least_queues = {}; ///< in this half of a rest, and in the one before
    };

    std::array<Sighting, 4> lately_;
    Seconds calm_at_ = -endless;
};

} // namespace pricemark
