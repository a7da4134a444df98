#include "receiver/measures/far_clock.h"

#include <algorithm>
#include <numeric>
#include <span>

namespace pricemark {
namespace {

using std::chrono::abs;

constexpr std::size_t most_points = 12;
constexpr Seconds course_memory = 60s;
constexpr std::array<Seconds, 4> usual_ticks = {1ms, 1us, 4ms, 10ms};
constexpr Seconds hindsight = 4s;
constexpr Seconds slice_length = 120ms;
constexpr Seconds coarsest = 16ms; // Windows's timer; what is longer comes from a sender that keeps a beat

} // namespace

Seconds FarClock::grain() const
{
    return step_ * tick_ <= coarsest ? std::max(step_, 1U) * tick_ : tick_;
}

bool FarClock::is_usual() const
{
    const Seconds passed = last_.arrival - points_.at(0).arrival;
    const Seconds counted = (last_.ticks - points_[0].ticks) * tick_;
    return counted < 2 * passed + slack() && passed < 4 * counted + 1s &&
           std::ranges::any_of(usual_ticks, [&](Seconds tick) { return abs(tick_ - tick) < fastest_slew * tick; });
}

Seconds FarClock::add(Seconds arrival, std::uint32_t stamp, TripRange trip)
{
    if (std::int32_t(stamp - stamp_) * tick_ < -1s) // no packet is overtaken by so much, so this is another clock
        *this = {};
    const auto ticks = points_.empty() ? 0 : std::int32_t(stamp - stamp_);
    stamp_ = stamp;
    step_ = std::uint32_t(std::gcd<std::int64_t>(step_, ticks));
    const Point before = std::exchange(last_, {arrival, last_.ticks + ticks, trip});
    settled_at_ = points_.empty() ? last_ : settled_at_;
    const auto move_from = [&](const Point& from) {
        return arrival - from.arrival - (last_.ticks - from.ticks) * tick_;
    };
    // A point that our clock knows nothing of must not push out those that it does.
    if (has_moved() && trip.longest == endless && points_.back().trip.longest < endless &&
        arrival - points_.back().arrival < hindsight)
        return move_from(before);
    if (has_moved() && arrival - slice_start_ < slice_length) {
        const Point& other = points_.back();
        if (trip.width() <= 2ms && other.trip.width() <= 2ms ? trip.longest < other.trip.longest
                                                             : move_from(other) < 0s)
            points_.back() = last_;
    } else {
        slice_start_ = arrival;
        // A host that has paused with its clock would seem to have had a queue on the way here, and then lost the
        // other.
        if (has_moved() &&
            points_.back().trip.shortest > std::max(points_.end()[-2].trip.longest, trip.longest) + 2 * slack())
            points_.pop_back();
        points_.push_back(last_);
    }
    if (points_.size() > most_points)
        thin_out();
    return has_moved() ? move_from(before) : 0s;
}

void FarClock::thin_out()
{
    if (points_.back().arrival - points_[1].arrival > course_memory) {
        points_.erase(points_.begin());
        return;
    }
    // How far a point is from the line between its neighbours, by either clock.
    const auto corner_at = [&](std::size_t i) {
        const auto& [before, point, after] = std::tie(points_[i - 1], points_[i], points_[i + 1]);
        const double share = (point.arrival - before.arrival) / std::max<Seconds>(after.arrival - before.arrival, 1us);
        const Seconds trip = before.trip.shortest + share * (after.trip.shortest - before.trip.shortest);
        return std::abs(point.ticks - std::lerp(before.ticks, after.ticks, share)) * tick_ +
               abs(within(trip, point.trip.shortest, point.trip.longest) - trip);
    };
    std::pair<Seconds, std::size_t> flattest = {endless, 1};
    for (std::size_t i = 1; i + 1 < points_.size(); i++)
        flattest = std::min(flattest, {corner_at(i), i});
    points_.erase(points_.begin() + long(flattest.second));
}

void FarClock::step(Walk& so_far, const Point& from, const Point& to, Seconds tick) const
{
    auto& [there, back] = so_far.known;
    const Seconds passed = to.arrival - from.arrival;
    const Seconds before = so_far.trip;
    const Seconds shortest = std::max(to.trip.shortest, least_);
    const Seconds longest = std::max(to.trip.longest, least_);
    const bool is_timed = std::max(from.trip.width(), to.trip.width()) <= slack();
    const Seconds rise = within(before, shortest, longest) - before;

    // Of what drift allows, the move that puts the whole change in one direction.
    const Seconds by_clock = passed - (to.ticks - from.ticks) * tick;
    const Seconds simplest = is_timed && abs(by_clock - rise) < abs(by_clock) ? rise : 0s;
    Seconds move = within(simplest, by_clock - usual_drift * passed, by_clock + usual_drift * passed);
    const Seconds under = is_timed ? 0s : std::max(std::max(least_, floor_ + there) - before - move, Seconds());
    so_far.trip = within(before + move + under, shortest, longest);
    const Seconds by_other = abs(so_far.trip - before - move - under);
    // Where our clock shows every move, the rate can be that of the last few seconds, and so follow a slew.
    so_far.moved += is_timed ? (abs(move) + by_other) / std::pow(1 + (last_.arrival - from.arrival) / hindsight, 2)
                             : abs(move) + 2 * (under + by_other);

    const bool is_ruled_out = move > longest - floor_ + slack() || -move > from.trip.longest - floor_ + slack() ||
                              (is_timed && abs(move) > 4 * abs(rise) + slack()); // as if the other queue had undone it
    // While only one direction has a queue, a slew is likelier than a second one that grows as slowly.
    const bool is_one_sided = std::min(there, back) <= slack() + std::max(there, back) / 8 &&
                              (is_timed ? std::max(there, back) : back) > 3 * slack();
    if (is_ruled_out)
        so_far.trip = before + rise;
    const Seconds change = so_far.trip - before;
    const Seconds alone = (is_one_sided ? back > there : abs(move - change) < abs(move)) ? change : 0s;
    const Seconds slew =
        is_one_sided ? fastest_slew * passed + slack() : std::min(fastest_slew * passed, abs(change) / 3);
    if (is_ruled_out ? is_one_sided : abs(move - alone) <= slew) {
        back += alone;
        there += change - alone;
    } else if (!is_ruled_out) {
        if (is_one_sided && std::min(back + move, there + change - move) <
                                -2 * slack() - fastest_slew * passed) // it falls on the other side
            std::swap(there, back);
        back += move + under;
        there += change - move - under;
    }
    back = within(back, Seconds(), so_far.trip - floor_);
    there = within(there, Seconds(), so_far.trip - floor_ - back);
}

Seconds FarClock::moved_under(Seconds tick) const
{
    Walk so_far;
    so_far.trip = std::max(points_[0].trip.shortest, least_);
    for (std::size_t i = 1; i < points_.size(); i++)
        step(so_far, points_[i - 1], points_[i], tick);
    return so_far.moved;
}

void FarClock::choose_tick()
{
    std::pair<Seconds, Seconds> best = {endless, tick_};
    const auto try_tick = [&](Seconds tick, Seconds handicap) {
        if (const Seconds moved = tick > 0s && tick < endless ? moved_under(tick) + handicap : endless;
            moved < best.first)
            best = {moved, tick};
    };
    for (const Seconds tick : usual_ticks) // a queue may stretch the time between arrivals by much
        if (const double ratio = (points_.back().arrival - points_[0].arrival) / (points_.back().ticks * tick);
            tick == usual_ticks[0] || (ratio > 0.5 && ratio < 8))
            try_tick(tick, 0s);

    // Any other is that of a long stretch, in which one of the queues stood still.
    std::array<std::size_t, most_points> ends{};
    const auto stretches = std::span(ends).first(points_.size() - 1);
    std::iota(stretches.begin(), stretches.end(), 1);
    std::ranges::sort(stretches, std::greater(), [&](std::size_t i) {
        return (points_[i].arrival - points_[i - 1].arrival) / (last_.arrival - points_[i].arrival + hindsight);
    });
    const Seconds handicap = slack() + best.first / 16;
    try_tick(tick_, handicap / 2);
    for (const std::size_t i :
         stretches.first(best.first > handicap ? std::min<std::size_t>(stretches.size(), 3) : 0)) {
        const auto& [from, to] = std::tie(points_[i - 1], points_[i]);
        try_tick((to.arrival - from.arrival) / (to.ticks - from.ticks), handicap);
        if (std::max(from.trip.width(), to.trip.width()) <= slack())
            try_tick((to.arrival - from.arrival - to.trip.longest + from.trip.longest) / (to.ticks - from.ticks),
                     handicap);
    }
    tick_ = best.second;
}

FarClock::Reading FarClock::read(Seconds least, Seconds floor)
{
    least_ = least;
    floor_ = floor;
    const Point& last = last_;
    if (last.trip.longest <= floor + 1ms) {
        settled_at_ = last;
        return settled_ = {{std::max(last.trip.shortest, least)}};
    }
    const Seconds before = tick_;
    if (has_moved() && last.arrival - chosen_at_ >= std::min<Seconds>(250ms, (last.arrival - points_[0].arrival) / 4)) {
        chosen_at_ = last.arrival;
        choose_tick();
    }

    // What is a few seconds old stays as it was read, so that a slew cannot turn a queue round in hindsight.
    Walk reading = settled_;
    reading.trip = std::max({reading.trip, settled_at_.trip.shortest, least});
    Point from = settled_at_;
    for (const Point& point : points_) {
        if (point.arrival <= from.arrival)
            continue;
        step(reading, std::exchange(from, point), point, tick_);
        if (point.arrival < last.arrival - hindsight)
            std::tie(settled_, settled_at_) = std::pair(reading, point);
    }
    reading.rate_change = abs(tick_ - before) / before;
    return reading;
}

} // namespace pricemark
