#include "tools/shape/witnesses.h"

#include "tools/shape/law.h"

namespace pricemark {
namespace {

constexpr Seconds witness_lasts = 2s;
constexpr Seconds same_moment = 150ms;
constexpr Seconds most_jitter = 8ms;

} // namespace

void LineWitnesses::Witness::follow_jitter(Seconds newest)
{
    const Seconds before = std::exchange(move, newest - exact);
    exact = newest;
    const Seconds taken_back = std::min({std::chrono::abs(move), std::chrono::abs(before), most_jitter});
    jitter += ((move.count() * before.count() < 0 ? taken_back : 0s) - jitter) / 64;
}

std::optional<Seconds> LineWitnesses::Witness::inward_wait(const WireTrip& sample)
{
    if (!sample.stamp)
        return std::nullopt;
    Clock* clock = std::ranges::find(clocks, sample.clock, &Clock::id);
    if (clock == clocks.end())
        clock = std::ranges::min_element(clocks, {}, &Clock::time);
    if (sample.time - clock->time > (clock->id == sample.clock ? 1min : witness_lasts))
        *clock = {sample.clock, *sample.stamp, sample.time, sample.time};
    if (clock->id != sample.clock)
        return std::nullopt;
    const Seconds passed = sample.time - std::exchange(clock->time, sample.time);
    const Seconds gain = std::int32_t(*sample.stamp - std::exchange(clock->stamp, *sample.stamp)) * 1us - passed;
    const Seconds all = sample.range.longest - floor;
    clock->ahead += gain;
    clock->is_set = clock->is_set || all < 30ms;
    clock->inward = within(clock->inward - gain - FarClock::usual_drift * passed, 0s, all); // drift errs low
    // One with another tick, or under a slew, would seem to have all of the wait in one direction.
    const Seconds age = sample.time - clock->began_at;
    const bool is_off = std::chrono::abs(clock->ahead) > all + 20ms + age / 200;
    if (is_off && age > 1min) // it may only have been set
        *clock = {};
    return is_off || !clock->is_set || age == 0s ? std::nullopt : std::optional(clock->inward);
}

/// Its trip moves only as far as a range makes it.
std::optional<LineWitnesses::Reading> LineWitnesses::Witness::take(const WireTrip& sample)
{
    TripRange range = sample.range;
    floor = std::min(floor, range.longest);
    if (range.longest < lately || sample.time - lately_at > 500ms)
        std::tie(lately, lately_at) = std::pair(range.longest, sample.time);
    if (range.width() == 0s)
        follow_jitter(range.longest);
    range.shortest = std::max(range.shortest, floor);
    const std::optional<Seconds> inward = inward_wait(sample);
    if (inward) { // within its range, it has moved as the way in has
        range.shortest = range.longest = within(floor + *inward + outward, range.shortest, range.longest);
        outward = std::max(range.longest - floor - *inward, Seconds());
    }
    // An answer that may have been late says nothing, unless it rules out the trip that we had.
    if (range.width() > 4 * calm_wait && range.shortest <= trip && range.longest >= trip)
        return std::nullopt;
    trip = within(trip, range.shortest, range.longest);
    time = sample.time;
    queued_since = wait() > 4 * calm_wait + 3 * jitter ? std::min(queued_since, time) : endless;
    Reading reading = {time - sample.range.longest, time, wait(), 3 * jitter};
    if (inward)
        reading.inward_share = *inward / std::max<Seconds>(*inward + outward, 1ms);
    return reading;
}

/// One that is new begins with the wait that the line has, and its first trip tells nothing.
LineWitnesses::Witness* LineWitnesses::known_witness(const WireTrip& trip)
{
    const auto known = std::ranges::find_if(all_, [&](const Witness& each) { return same(each.host, trip.host); });
    if (known != all_.end())
        return &*known;
    const auto stalest = std::ranges::min_element(all_, {}, &Witness::lately_at);
    const Seconds longest = trip.range.longest;
    const Seconds queue = trip.time - last_.time < witness_lasts ? std::min(last_.wait, longest) : 0s;
    const Witness fresh = {trip.host, longest - queue, longest, trip.time, longest, longest};
    if (all_.size() < most)
        all_.push_back(fresh);
    else if (trip.time - stalest->lately_at > witness_lasts)
        *stalest = fresh;
    return nullptr;
}

std::optional<LineWitnesses::Reading> LineWitnesses::see(const WireTrip& trip, bool is_main)
{
    Witness* witness = known_witness(trip);
    std::optional<Reading> reading = witness != nullptr ? witness->take(trip) : std::nullopt;
    if (!reading)
        return std::nullopt;
    if (witness->trip - witness->floor <= calm_wait)
        calm_at_ = std::max(calm_at_, reading->sent_at);
    if (witness->queued_since <= calm_at_)
        return std::nullopt;
    // Its packets meet the wait that the load does, and small ones between them meet less.
    main_at_ = is_main ? trip.time : main_at_;
    if (!is_main && trip.time - main_at_ < same_moment) {
        if (reading->inward_share) // what they have not met is the load's own bursts, on the way out
            lent_share_ = *reading->inward_share * reading->wait / std::max<Seconds>({reading->wait, last_.wait, 1ms});
        return std::nullopt;
    }
    reading->inward_share = reading->inward_share ? reading->inward_share : std::exchange(lent_share_, {});
    if (reading->sent_at <= last_.sent_at)
        return std::nullopt;
    const Witness* other = nullptr; // the last to be heard
    for (const Witness& each : all_)
        other = &each != witness && (other == nullptr || each.time > other->time) ? &each : other;
    const Seconds other_age = other != nullptr ? trip.time - other->time : endless;
    const Seconds before = std::exchange(before_, reading->wait);
    if (!is_main && other_age < same_moment)
        reading->wait = std::min(reading->wait, other->wait());
    else if (is_main || reading->wait <= calm_wait || (other_age < witness_lasts && other->wait() > calm_wait))
        reading->wait = std::min(reading->wait, before);
    else
        return std::nullopt;
    return last_ = *reading;
}

void LineWitnesses::settle()
{
    std::erase_if(all_, [&](const Witness& each) { return last_.time - each.lately_at > witness_lasts; });
    for (Witness& each : all_) {
        each.floor = each.trip = each.lately;
        each.outward = 0s;
        each.queued_since = endless;
        for (Clock& clock : each.clocks)
            clock.inward = 0s;
    }
    last_.wait = before_ = 0s;
}

} // namespace pricemark
