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
        *(seen != lately_.end() ? seen : std::ranges::min_element(lately_, {}, &Sighting::time)) = {&host, time};
        calm_at_ = std::max(calm_at_, host.calm_at);
        if (host.queue.length >= longest_.length || time - longest_.at > Floors::rest)
            longest_ = host.queue;
    }

    /// It does not if one is at a sure floor, or has a queue that is longer than this whole round trip even as it
    /// swings. Nor on a server, whose many clients would keep any queue of its own from lying flat.
    [[nodiscard]] bool vouch_for(Seconds trip, Seconds time) const
    {
        const auto is_recent = [&](Seconds then) { return time - then <= Floors::rest; };
        return is_recent(calm_at_) || (is_recent(longest_.at) && longest_.length > 1.5 * trip) ||
               std::ranges::all_of(lately_, is_recent, &Sighting::time);
    }

private:
    struct Sighting {
        const FarHost* host = nullptr; ///< only to tell them apart
        Seconds time = -endless;
    };

    std::array<Sighting, 4> lately_;
    Seconds calm_at_ = -endless;
    FarHost::Queue longest_;
};

} // namespace pricemark
