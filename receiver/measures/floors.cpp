#include "receiver/measures/floors.h"

#include <algorithm>

namespace pricemark {

void Floors::see(const Sighting& sighting)
{
    constexpr std::size_t most_levels = 6;
    constexpr unsigned least_hits = 3;
    const auto& [time, distance, trip, spikes, band, is_clear] = sighting;
    const auto is_at = [&sighting](Seconds one, const Level& level) {
        return std::chrono::abs(one - level.trip) <= sighting.band;
    };
    std::erase_if(levels_, [&](const Level& each) { return sighting.time - each.seen_at > memory; });
    auto level = std::ranges::min_element(levels_, {}, [&](const Level& each) {
        return std::tuple(!is_at(sighting.distance, each), !each.is_sure,
                          std::chrono::abs(each.trip - sighting.distance));
    });
    if (level == levels_.end() || !is_at(distance, *level)) {
        if (levels_.size() == most_levels)
            levels_.erase(std::ranges::min_element(
                levels_, {}, [](const Level& each) { return std::pair(each.is_sure, each.seen_at); }));
        level = levels_.insert(levels_.end(), {distance, time, time});
    }
    level->seen_at = time;
    level->trip = std::min(level->trip, trip);
    const bool is_hit = std::max(distance, trip - spikes / 2) - level->trip <= std::max(band, slack_for(0s));
    // Jitter leaves most round trips within the band, and a queue that swings passes through it.
    for (Level& each : levels_)
        if (!each.is_sure && !is_hit && time - each.hit_at > rest)
            each = {each.trip, endless, each.seen_at};
    if (level->is_sure)
        return;
    (is_hit ? level->hits : level->misses)++;
    level->usual += is_hit ? (trip - level->usual) / level->hits : 0s;
    level->hit_at = is_hit ? time : level->hit_at;
    level->resting_since = is_hit ? std::min(level->resting_since, time) : level->resting_since;
    if (level->misses > level->hits + least_hits || level->hits == UINT16_MAX)
        *level = {distance, time, time};
    // A queue that creeps up is always above its mean so far.
    level->is_sure = trip <= level->usual + band / 4 && is_clear && level->hits >= least_hits &&
                     level->hits > level->misses &&
                     time - level->resting_since >= (sure_up_to(distance - band) ? rest_above_another : rest);
}

std::optional<Seconds> Floors::sure_up_to(Seconds trip) const
{
    std::optional<Seconds> highest;
    for (const Level& level : levels_)
        if (level.is_sure && level.trip <= trip)
            highest = std::max(highest, std::optional(level.trip));
    return highest;
}

Seconds Floors::lowest() const
{
    return levels_.empty() ? endless : std::ranges::min(levels_, {}, &Level::trip).trip;
}

} // namespace pricemark
