#include "receiver/measures/leg.h"

#include <algorithm>
#include <span>

namespace pricemark {
namespace {

using std::chrono::abs;

constexpr Seconds no_timer_within = 20ms;
constexpr unsigned answers_to_be_prompt = 20; // Linux begins with 16 quick ACKs
constexpr Seconds highest_spike = 12ms;
constexpr Seconds ack_timer = 40ms; // Linux's
constexpr Seconds timer_jitter = 5ms;
constexpr Seconds flat_queue_for = 5min; // then it was a route that came in several steps

/// For how long a round trip speaks for the present.
Seconds life_of(Seconds trip)
{
    return std::max<Seconds>(2s, 2.5 * trip);
}

Seconds above(Seconds value, Seconds other)
{
    return std::max(value - other, Seconds());
}

} // namespace

Seconds Leg::band() const
{
    return std::max<Seconds>({timed_at_ - wide_at_ < 2s ? 2ms : 1ms, 2 * rise_.noise(), spikes_ / 2});
}

Seconds Leg::floor() const
{
    const Floors& floors = known_host().floors;
    const Seconds distance = rise_.has_begun() ? std::min(rise_.distance(), least()) : least();
    return std::min(floors.sure_up_to(distance + band()).value_or(floors.lowest()), distance);
}

void Leg::forget_trips()
{
    tracker_ = {};
    scatter_ = {};
    before_.fill({-endless, 0s});
}

/// Above an unknown round trip, until one has been timed.
TripRange Leg::range_of(const Sample& sample)
{
    auto [shortest, longest] = sample.trip;
    least_ = std::min(least_, longest);
    bool is_prompt = sample.promptness == PM_AT_ONCE;
    if (sample.promptness == PM_MAYBE_DELAYED) {
        is_prompt =
            longest < std::max(least_, prompt_trip_) + no_timer_within || prompt_answers_ == answers_to_be_prompt;
        prompt_answers_ =
            std::uint8_t(is_prompt ? std::min(prompt_answers_ + 1U, answers_to_be_prompt) : prompt_answers_ / 2U);
    } else if (is_prompt) {
        prompt_trip_ = longest;
    } else if (sample.promptness == PM_UNREAD && shortest < least_ + timer_jitter &&
               abs(longest - least_ - ack_timer - timer_jitter / 2) < timer_jitter) {
        longest = std::max(longest - ack_timer, least_);
    }
    shortest = is_prompt ? longest : shortest;
    if (!is_timed_ && longest < endless && longest - shortest <= std::max<Seconds>(2ms, longest / 10)) {
        is_timed_ = true;
        own_.reset();
        rise_ = {};
        forget_trips();
    } else if (!is_timed_ && !own_) {
        own_ = std::make_unique<FarHost>();
    }
    return {is_timed_ ? std::max(shortest, least_) : above(shortest, least_), longest};
}

/// A middlebox may answer the SYN, and leave the data to the host. Then no later round trip is as short.
void Leg::check_handshake(TripRange& range, const Sample& sample)
{
    if (sample.is_opening && was_opening_ && !is_borrowed_)
        after_handshake_ = range.longest;
    if (!after_handshake_)
        return;
    const Seconds later = *(after_handshake_ = std::min(*after_handshake_, range.longest));
    if (later <= least_ + slack_for(least_)) {
        after_handshake_.reset();
    } else if (range.shortest > least_ + slack_for(least_)) {
        after_handshake_.reset();
        opened_with_ = opened_with_ < endless ? later : endless;
        least_ = later;
        range.shortest = std::max(range.shortest, later);
        rise_.begin_again(later);
        forget_trips();
    }
}

void Leg::follow(const TripTracker::Reading& tracked, const Sample& sample, const Surroundings& around)
{
    const Seconds trip = tracked.trip;
    FarHost& host = known_host();
    FarHost::Queue& known = host.queue;
    const bool is_first = !rise_.has_begun();
    if (is_first && host.openings.has_begun())
        host.openings.add(trip, sample.time, {around.pressed_since});
    else if (is_first)
        host.openings.begin(trip, host.floors.sure_up_to(trip).value_or(trip), sample.time);
    if (is_first && host.openings.queue() > slack_for(0s) &&
        (known.prover == nullptr || sample.time - known.at > 1s || host.openings.queue() > 2 * known.length))
        known = {sample.time, host.openings.distance(), host.openings.queue()};

    const std::optional<Seconds> sure = host.floors.sure_up_to(trip + band());
    const bool is_at_floor = sure > trip - band();
    const Seconds elsewhere = known.distance + known.length;
    const bool is_current = known.prover != this && sample.time - known.at <= life_of(elsewhere) && !is_at_floor;
    const bool is_shared = is_current && known.prover == nullptr && abs(trip - elsewhere) <= known.length / 2;
    if (is_first)
        rise_.begin(trip, is_shared ? known.distance : sure.value_or(host.floors.lowest()), sample.time);
    const Seconds leeway = spikes_ + (sample.time == wide_at_ ? grain() / 2 : 0s) +
                           (sample.promptness == PM_MAYBE_DELAYED && around.talks ? timer_jitter : 0s);
    if (!is_first || is_shared)
        rise_.add(trip, sample.time,
                  {around.pressed_since, leeway, tracked.borne_out, is_shared,
                   sample.ttl != ttl_ && !is_first && !was_opening_});
    // One that begins in a queue cannot know its distance: behind a NAT, the same queue may stand on another floor.
    has_joined_ = is_current &&
                  (has_joined_ || (is_first && known.prover != nullptr && trip > known.distance + known.length / 2));
    if (has_joined_) {
        const Seconds queue = std::min(known.length, above(trip, known.distance));
        const Seconds under = host.floors.sure_up_to(trip - 0.75 * queue).value_or(known.distance);
        rise_.begin_again(trip, trip - under < 1.15 * queue ? trip - under : queue);
    }
    if (sample.is_opening && (was_opening_ || is_first) && sample.time - host.loaded_at > 1s)
        opened_with_ = trip;
    is_borrowed_ = is_shared || has_joined_;
    was_opening_ = sample.is_opening;
    ttl_ = sample.ttl;

    if (abs(trip - level_) > band() + (rise_.queue() > band() ? 0s : endless) || !around.is_idle || around.is_lossy) {
        level_ = trip;
        level_since_ = sample.time;
    } else if (sample.time - level_since_ > flat_queue_for && rise_.queue() > band()) {
        rise_.begin_again(trip);
    }
}

void Leg::look_for_floor(Seconds trip, Seconds distance, Seconds time, const Surroundings& around)
{
    Floors& floors = known_host().floors;
    const bool is_unloaded = time - shared_->loaded_at > Floors::rest ||
                             (distance <= opened_with_ + std::max(band(), slack_for(0s)) && opened_with_ < endless);
    const bool is_clear =
        around.is_idle || (around.is_clear && is_unloaded) ||
        ((rise_.has_stepped() || time - shared_->calm_at < 1s) && floors.sure_up_to(distance).has_value());
    floors.see({time, distance, trip, spikes_, band(), is_clear && !around.is_lossy});
    if (floors.sure_up_to(distance + band()) < distance - band())
        return;
    if (trip <= distance + slack_for(0s))
        shared_->calm_at = time;
    if (distance > least() + std::max(band(), slack_for(0s)) && !rise_.is_on_trial()) { // it has another route
        forget_trips();
        least_ = is_timed_ ? distance : endless;
        rise_.begin_again(least());
    }
}

/// Links that take turns or deliver in bunches, and a host that is busy for a moment, hold up single packets.
Seconds Leg::lowest_of_a_few(Seconds trip, Seconds time)
{
    // Where they are sparse, two do. That changes seldom, since each change runs two stairs of a climb together.
    takes_three_ = time - before_[1].first < (takes_three_ ? 1s : 500ms);
    Seconds lowest = trip;
    Seconds first = time;
    for (const auto& [then, earlier] : std::span(before_).first(takes_three_ ? 2 : 1))
        if (time - then < life_of(trip) && rise_.has_begun())
            std::tie(lowest, first) = std::pair(std::min(lowest, earlier), then);
    for (Queueing& each : reading_.ways)
        each.stood_for = time - first;
    before_ = {std::pair(time, trip), before_[0]};
    return lowest;
}

std::optional<double> Leg::inward_share(std::array<Seconds, 2> known, Seconds queue, Seconds time,
                                        const Surroundings& around) const
{
    const FarHost::Queue& others = shared_->queue;
    if (const Seconds both = known[outward] + known[inward]; both > queue / 3)
        return known[inward] / both;
    if (others.inward_share && others.prover != this && time - others.at <= life_of(others.distance + others.length))
        return others.inward_share;
    if (around.load && queue >= around.load->second)
        return around.load->first == inward ? 1 : 0;
    return std::nullopt;
}

/// `queue` is the proven part of what is above the floor.
void Leg::part(Seconds queue, const TripTracker::Reading& tracked, Seconds time, const Surroundings& around)
{
    const Seconds all = std::max(tracked.trip - floor(), queue);
    const std::array<Seconds, 2>& known = tracked.known;
    // What is not proven is first taken from what has no direction.
    const Seconds undirected = above(all, known[outward] + known[inward]);
    const Seconds unproven = above(all - queue, undirected);
    const Seconds open = above(undirected, all - queue);
    const std::optional<double> share = inward_share(known, queue, time, around);
    for (const Way way : directions) {
        const Seconds allotted = share ? open * (way == inward ? *share : 1 - *share) : 0s;
        Queueing& each = reading_.ways[way];
        each.least = above(known[way], unproven) + allotted;
        each.seen = each.least + (share ? 0s : open);
        each.most = above(all, known[1 - way] + (share ? open - allotted : 0s));
        each.doubt = each.most > each.seen + slack_for(each.seen)     ? Doubt::step
                     : each.seen > each.least + slack_for(each.least) ? Doubt::either_way
                                                                      : Doubt::none;
        each.is_round_trip = !tracker_.clock().has_moved() || open > slack_for(queue);
    }
    FarHost::Queue& last = known_host().queue;
    if (queue > slack_for(0s) && !is_borrowed_ && (share || !last.inward_share || time - last.at > 1s))
        last = {time, tracked.trip - queue, queue, share, this};
    else if (last.prover == this)
        last = {time};
}

/// Returns whether the sample is to be followed. One that is only a limit may stand in for those that are.
bool Leg::sift(const Sample& sample, TripRange range, bool is_narrow)
{
    const Seconds time = sample.time;
    (is_narrow ? narrow_at_ : wide_at_) = time;
    if (!is_narrow && sample.promptness == PM_MAYBE_DELAYED && time - narrow_at_ < life_of(last_trip_) / 2)
        return false;
    if (is_narrow || (sample.stamp && range.longest < endless)) {
        timed_at_ = time;
    } else if (!(sample.stamp && time - narrow_at_ > 1s &&
                 time - reading_.time < 500ms)) { // that shows how a wide one moves
        // It adds nothing to round trips that have lately been timed.
        if (time - timed_at_ < (sample.stamp ? 3.0 : 0.5) * life_of(last_trip_) ||
            (!sample.stamp && range.longest == endless))
            return false;
        if (!sample.stamp) {
            if (range.longest < limit_.second || time - limit_.first > life_of(last_trip_))
                limit_ = {time, range.longest};
            const Queueing unknown = {0s, 0s, above(limit_.second, floor()), Doubt::late_answers, true};
            reading_ = {time, {unknown, unknown}, {unknown.most, unknown.most}, {}, reading_.least_round_trip};
            return false;
        }
    }
    // A host that has paused answers late once. A queue is still there the next time.
    if (const bool is_outlier = rise_.has_begun() && !sample.is_opening && range.shortest > 2 * last_trip_ + 50ms;
        std::exchange(was_outlier_, is_outlier) < is_outlier)
        return false;
    return true;
}

/// Adds what the floor may hide, and by how much the way there may be longer than `late` answers show.
void Leg::add_doubts(Seconds queue, Seconds late, const Surroundings& around)
{
    // A bulk flow leaves no time to rest at its floor. But that is sure enough if nothing loaded the path before it.
    const Seconds floor_now = floor();
    const bool is_sure = known_host().floors.sure_up_to(floor_now + std::max(band(), slack_for(0s))) ||
                         (around.is_clear && abs(floor_now - opened_with_) <= band() && around.load &&
                          queue > std::max(around.load->second, floor_now / 4));
    const Seconds hidden = is_sure ? 0s : is_timed_ ? floor_now : least_;
    for (const Way way : directions) {
        Queueing& each = reading_.ways[way];
        const Seconds own_late = way == outward ? late : 0s;
        reading_.unseen[way] = hidden + own_late;
        each.most += hidden + own_late;
        if (each.doubt != Doubt::either_way && hidden + own_late > slack_for(each.seen))
            each.doubt = own_late > hidden ? Doubt::late_answers : Doubt::no_floor;
    }
}

void Leg::take(Sample sample, const Surroundings& around)
{
    const Seconds time = sample.time;
    if (sample.promptness == PM_AFTER_LOSS && time - timed_at_ < life_of(last_trip_))
        return;
    TripRange range = range_of(sample);
    check_handshake(range, sample);
    const bool is_narrow = range.width() <= std::max<Seconds>(2ms, 0.4 * (range.shortest - least()));
    if (!sift(sample, range, is_narrow))
        return;
    const TripTracker::Reading tracked = tracker_.add(time, sample.stamp, range, least(), floor());
    if (least_ == endless && !tracker_.clock().is_usual()) // with no round trip, nothing else vouches for it
        return;
    last_trip_ = tracked.trip;
    const Seconds of_a_few = lowest_of_a_few(tracked.trip, time);
    const Seconds lowest = sample.is_opening ? tracked.trip : of_a_few;
    follow({lowest, tracked.borne_out}, sample, around);
    if (range.width() == 0s && !is_borrowed_)
        if (const auto beneath = scatter_.add(tracked.trip, rise_.distance(), rise_.is_on_trial());
            beneath && rise_.distance() > *beneath + slack_for(0s))
            rise_.begin_again(lowest, lowest - *beneath);
    // What a packet waits beyond its neighbours counts if they bear out as much, or have just done so.
    const Seconds beyond = above(tracked.borne_out, lowest);
    if (const Seconds fall = before_[1].second - tracked.trip;
        rise_.queue() < std::max(slack_for(0s), spikes_ / 2) && fall < highest_spike)
        spikes_ = std::max(0.98 * spikes_, fall);
    const bool counts = beyond <= rise_.queue() || (rise_.queue() > highest_spike && tracked.trip <= rise_.high());
    const Seconds queue = rise_.queue() + (counts ? beyond : 0s);
    TripTracker::Reading counted = tracked;
    counted.trip = counts ? tracked.trip : std::max(lowest, floor());
    for (Seconds& each : counted.known)
        each *= counted.trip < tracked.trip ? (counted.trip - floor()) / (tracked.trip - floor()) : 1;
    if (has_joined_)
        counted.known = {};
    if (tracked.is_rate_unsure && around.load) // it takes a steady clock to clear the direction that has the load
        counted.known.at(1 - around.load->first) = 0s;
    part(queue, counted, time, around);
    add_doubts(queue, is_narrow ? 0s : range.longest - tracked.trip, around);
    reading_.time = time;
    if (is_timed_) {
        reading_.round_trip = tracked.trip;
        reading_.least_round_trip = floor();
    }
    look_for_floor(lowest, lowest - rise_.queue(), time, around);
}

const Leg::Reading* Leg::reading_at(Seconds time) const
{
    return time - reading_.time <= life_of(reading_.round_trip.value_or(0s)) ? &reading_ : nullptr;
}

} // namespace pricemark
