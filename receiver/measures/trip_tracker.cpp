#include "receiver/measures/trip_tracker.h"

namespace pricemark {
namespace {

constexpr double least_slew = 0.005; // that could stand in for a queue as it fills

} // namespace

void TripTracker::follow(Seconds move, Seconds time, TripRange range, Seconds least)
{
    const Seconds slack = clock_.slack();
    const Seconds before = trip_;
    const Seconds passed = time - std::exchange(followed_at_, time);
    move -= FarClock::usual_drift * passed; // so that drift errs on the low side
    // A clock that has just shown a fall that was not there may be under a slew. Then only a quick one counts.
    if (time - too_low_at_ < 3s && move < 0s)
        move = std::min(move + FarClock::fastest_slew * passed, Seconds());
    if (trip_ + move < range.shortest - slack && range.shortest > least + slack && range.width() > slack)
        too_low_at_ = time;
    // A sender that has paused with its clock answers late once, so only its next round trip rules out the jump.
    if (trip_ + move > range.longest + 2 * slack && trip_ - before_move_ > 2 * slack)
        trip_ = before_move_ + move;
    else if (trip_ + move <= range.longest + 4 * slack || move < 4 * slack)
        trip_ += move;
    before_move_ = std::min(before, trip_);
    trip_ = within(trip_, std::max(range.shortest, least), range.longest);

    const Seconds slew = FarClock::fastest_slew * (time - marked_at_) + slack;
    if (trip_ > mark_ + slew)
        allowed_ += trip_ - mark_;
    else if (trip_ < mark_ - slew - (mark_ - least) / 8 && trip_ > least + slack && range.width() > slack)
        has_fallen_ = true;
    if (std::chrono::abs(trip_ - mark_) > slew || time - marked_at_ > 500ms) {
        mark_ = trip_;
        marked_at_ = time;
    }
    has_fallen_ = has_fallen_ && trip_ > least + slack;
    allowed_ = std::max<Seconds>(
        {std::min(allowed_, trip_ + slack), range.shortest + (range.shortest - least) / 2, least + 2ms});
}

TripTracker::Reading TripTracker::add(Seconds time, std::optional<std::uint32_t> stamp, TripRange range, Seconds least,
                                      Seconds floor)
{
    if (stamp) {
        const Seconds move = clock_.add(time, *stamp, range);
        by_clock_ = clock_.read(least, floor);
        follow(by_clock_.rate_change > FarClock::usual_drift && range.width() > 0s ? by_clock_.trip - trip_ : move,
               time, range, least);
    } else {
        trip_ = allowed_ = range.longest;
    }
    // The least that the range allows is met at a low of the clock's steps, which leaves the rest half a step too high.
    const Seconds trip =
        stamp ? std::max(trip_ - clock_.grain() / 2, std::min(trip_, std::max(range.shortest, least))) : trip_;
    Reading reading = {trip, has_fallen_ ? trip : std::min(trip, allowed_), by_clock_.known};

    // The clock's parts are of a moment ago, and a slight one is its noise.
    auto& known = reading.known;
    const Seconds queue = trip - floor;
    // The rate may have been fitted to the queue itself, and then the queue would seem to be on the way there.
    if (by_clock_.rate_change > (range.width() > 0s ? FarClock::usual_drift : least_slew))
        rate_changed_at_ = time;
    empty_at_ = queue <= clock_.slack() ? time : empty_at_;
    reading.is_rate_unsure = rate_changed_at_ > empty_at_ - 2s;
    const Seconds parted = by_clock_.trip - floor;
    const Way lesser = known[inward] < known[outward] ? inward : outward;
    if (known[lesser] <= std::max(clock_.slack(), range.width() > clock_.slack() ? parted / 3 : parted / 16))
        known[1 - lesser] += std::exchange(known[lesser], 0s);
    for (Seconds& each : known)
        each *= parted > 0s ? queue / parted : 0;
    return reading;
}

} // namespace pricemark
