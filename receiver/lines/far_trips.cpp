#include "receiver/lines/far_trips.h"

namespace pricemark {

/// Null if there is no room.
FarTrips::Witness* FarTrips::place_for(const void* leg, const pm_address& host, Seconds time)
{
    constexpr Seconds gives_way_after = 1s;
    Witness* stalest = nullptr;
    std::size_t of_host = 0;
    for (Witness& each : all_) {
        if (each.leg == leg && same(each.host, host))
            return &each;
        of_host += std::size_t(same(each.host, host) && time - each.time < gives_way_after);
        stalest = stalest == nullptr || each.time < stalest->time ? &each : stalest;
    }
    if (of_host >= most_of_one_host)
        return nullptr;
    if (stalest != nullptr &&
        (all_.size() == most ? time - stalest->time >= gives_way_after : !stalest->is_present(time)))
        return &(*stalest = {leg, host});
    return all_.size() < most ? &all_.emplace_back(Witness{leg, host}) : nullptr;
}

void FarTrips::see(const void* leg, const pm_address& host, const Leg::Reading& reading)
{
    constexpr Seconds memory = 300ms;
    const auto& [out, in] = reading.ways;
    // What has no direction is in the `seen` of both.
    const Seconds proven = out.seen + in.least;
    const Seconds highest = out.most + in.least;
    const bool tells_nothing = !std::isfinite(highest.count()) || (out.doubt == Doubt::late_answers && proven == 0s);
    Witness* witness = tells_nothing ? nullptr : place_for(leg, host, reading.time);
    if (witness == nullptr || reading.time <= witness->time)
        return;
    const double weight = 1 - std::exp((std::exchange(witness->time, reading.time) - reading.time) / memory);
    const auto follow = [weight](Seconds& mean, Seconds newest) { mean += weight * (newest - mean); };
    follow(witness->proven, proven);
    follow(witness->risen, std::max(highest - reading.unseen[outward], proven));
    follow(witness->most, highest);
    for (const Way way : directions)
        follow(witness->by_clock[way], out.is_round_trip ? 0s : reading.ways[way].least);
    witness->life = std::max<Seconds>(2s, 2.5 * reading.round_trip.value_or(0s));
}

FarTrips::Common FarTrips::common(Seconds time) const
{
    Common common;
    std::vector<const Witness*> present;
    for (const Witness& each : all_)
        if (each.is_present(time))
            present.push_back(&each);
    if (present.empty())
        return common;
    std::ranges::sort(present, std::greater(), &Witness::risen);
    const Witness& strictest = *std::ranges::min(present, {}, &Witness::most);
    common.most = strictest.most;
    common.highest = present[0]->risen;
    for (auto each = present.begin(); each != present.end(); ++each)
        if (std::none_of(present.begin(), each,
                         [&](const Witness* other) { return same(other->host, (*each)->host); }) &&
            ++common.hosts == 2)
            common.queue = (*each)->risen;

    // One that allows less than two others show must show that itself. Else those two have queues of their own.
    if (strictest.most < common.queue / 2 && strictest.risen < strictest.most / 2)
        common.queue = strictest.risen;
    common.queue = std::min(common.queue, strictest.most);
    // A longer route at the provider would raise them all.
    if (std::ranges::max(present, {}, &Witness::proven)->proven < common.queue / 2)
        common.queue = 0s;

    // No direction of the line has more than any witness has in it.
    std::array<Seconds, 2> at_most = {endless, endless};
    for (const Witness* each : present)
        if (const Seconds told = each->by_clock[outward] + each->by_clock[inward];
            told > std::max(each->risen, common.queue) / 2)
            for (const Way way : directions)
                at_most[way] = std::min(at_most[way], each->by_clock[way] * (each->risen / told));
    if (const Seconds both = at_most[outward] + at_most[inward]; both < common.queue / 2)
        common.queue = both;
    else if (both < endless && both > 0s)
        common.outward_share = at_most[outward] / both;
    return common;
}

} // namespace pricemark
