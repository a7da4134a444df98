#include "agent/laws/sharing.h"

#include <algorithm>

namespace pricemark {
namespace {

constexpr double full = 0.98; ///< of the capacity, and so above the law's target
constexpr Seconds load_memory = 100ms;
constexpr Seconds drop_memory = 1s; ///< bridges the dip after a rival's loss
constexpr Seconds standing = 200ms; ///< a shorter queue may be a burst's
constexpr Seconds patience = 2s;    ///< flows that heed the price have made room by then
constexpr Seconds between_trials = 9400ms;
constexpr Seconds trial_length = 600ms; ///< for the senders to hear the price and slow down
constexpr double of_a_share = 0.95;
constexpr double far_below = 3; ///< a share, for flows with weights or beside a steady stream

} // namespace

Sharing next(Sharing state, Seconds in_state, const LinkLoad& load)
{
    const bool has_room = !load.is_full && !load.is_queued;
    if (has_room && !load.has_dropped)
        return Sharing::steering;
    switch (state) {
    case Sharing::steering:
        return Sharing::crowded;
    case Sharing::crowded:
        return in_state < patience ? state : Sharing::competing;
    case Sharing::competing:
        return in_state < between_trials ? state : Sharing::trying;
    default:
        if (in_state < trial_length)
            return state;
        return has_room ? Sharing::steering : Sharing::competing;
    }
}

LinkLoad Fairness::measure(const QueueSample& sample, BitRate rate, bool is_queued)
{
    const double load = arrived_.add(sample.arrived_bytes, sample.interval, load_memory) /
                        rate.bytes_in(Seconds(time_.add(sample.interval.count(), sample.interval, load_memory)));
    since_drop_ = sample.dropped_packets > 0 ? 0s : since_drop_ + sample.interval;
    return {load >= full, is_queued, since_drop_ <= drop_memory};
}

void Fairness::start_clock(const QueueSample& sample)
{
    in_state_ = 0s;
    backlog_at_start_ = sample.backlog_bytes;
}

Fairness::Limits Fairness::follow(const QueueSample& sample, BitRate rate, bool is_queued, double allowed)
{
    const LinkLoad load = measure(sample, rate, is_queued);
    const double fair = sample.shares ? of_a_share * sample.shares->fair.bytes_in(1s) : 0;
    // A trial asks whether the law should have its higher price, so none comes due while the law wants no such price.
    if (state_ != Sharing::competing || allowed < fair)
        in_state_ += sample.interval;
    // A trial has more time for as long as it drains a queue, which cannot go on for ever.
    if (state_ == Sharing::trying && in_state_ >= trial_length && is_queued && !load.is_full &&
        backlog_at_start_ - sample.backlog_bytes > (1 - full) * rate.bytes_in(trial_length))
        start_clock(sample);
    if (const Sharing after = next(state_, in_state_, load); after != state_) {
        state_ = after;
        start_clock(sample);
    }
    if (state_ == Sharing::steering)
        allowed_with_room_ = allowed;
    if (!sample.shares)
        return {};
    switch (state_) {
    case Sharing::trying:
        return {tried_, tried_};
    case Sharing::competing:
        tried_ = sample.shares->usual.bytes_in(1s) / far_below;
        return {fair};
    default:
        // A share is what flows get, so holding them to it while there is room would lower it again and again.
        return {std::min(fair, allowed_with_room_) / far_below,
                in_state_ > standing && is_queued && load.is_full ? fair : INFINITY};
    }
}

} // namespace pricemark
