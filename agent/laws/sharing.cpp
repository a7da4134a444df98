#include "agent/laws/sharing.h"

#include <algorithm>

#include "bpf/steering_constants.h"

namespace pricemark {
namespace {

constexpr double full = PM_FULL_PERCENT / 100.0;
constexpr Seconds load_memory = PM_LOAD_MEMORY * 1us;
constexpr Seconds standing = PM_DRAIN_TIME * 1us; ///< a shorter queue may be a burst's
constexpr Seconds trial_length = PM_TRIAL_TIME * 1us;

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
        return in_state < load.patience ? state : Sharing::competing;
    case Sharing::competing:
        return in_state < PM_BETWEEN_TRIALS * 1us ? state : Sharing::trying;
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
    return {load >= full, is_queued, since_drop_ <= PM_DROP_MEMORY * 1us,
            std::clamp<Seconds>(rate.time_to_send(PM_PATIENCE_BYTES), PM_PATIENCE * 1us, PM_MOST_PATIENCE * 1us)};
}

void Fairness::start_clock(const QueueSample& sample)
{
    in_state_ = 0s;
    backlog_at_start_ = sample.backlog_bytes;
}

/// A steady stream leaves the room that a trial has made. A rival that its window held back speeds up into it.
bool Fairness::has_taken_room(const Shares& shares) const
{
    return shares.highest.bits_per_second * PM_HELD_PERCENT / 100 > highest_before_trial_.bits_per_second;
}

Fairness::Limits Fairness::follow(const QueueSample& sample, BitRate rate, bool is_queued, double allowed)
{
    const LinkLoad load = measure(sample, rate, is_queued);
    const double fair = sample.shares ? PM_SHARE_PERCENT / 100.0 * sample.shares->fair.bytes_in(1s) : 0;
    // A trial asks whether the law should have its higher price. So one comes due only if the law wants that most of
    // the time, and not just during bursts: the clock runs back while it does not.
    const bool runs_back = state_ == Sharing::competing && allowed >= fair;
    in_state_ = std::max<Seconds>(in_state_ + (runs_back ? -sample.interval : sample.interval), 0s);
    // A trial has more time for as long as it drains a queue, which cannot go on for ever.
    if (state_ == Sharing::trying && in_state_ >= trial_length && is_queued && !load.is_full &&
        backlog_at_start_ - sample.backlog_bytes > (1 - full) * rate.bytes_in(trial_length))
        start_clock(sample);
    if (const Sharing after = next(state_, in_state_, load); after != state_) {
        if (state_ == Sharing::trying)
            needed_ = after == Sharing::steering ? tried_ : INFINITY;
        state_ = after;
        start_clock(sample);
    }
    if (state_ == Sharing::steering && std::isfinite(needed_))
        needed_ = sample.shares && (allowed >= fair || has_taken_room(*sample.shares)) ? INFINITY : allowed;
    if (!sample.shares)
        return {};
    // Else flows would yield step by step to a rival that grows slowly, and never make the link full.
    const double least = std::min(fair, needed_) / PM_FAR_BELOW;
    switch (state_) {
    case Sharing::trying:
        return {tried_, tried_};
    case Sharing::competing:
        tried_ = sample.shares->usual.bytes_in(1s) / PM_FAR_BELOW;
        highest_before_trial_ = sample.shares->highest;
        return {fair};
    default:
        if (in_state_ <= standing || !is_queued || !load.is_full)
            return {least};
        // The flows of a full link have all of it. If they had less when they were counted, it was slower then.
        return {least, std::max(fair, PM_SHARE_PERCENT / 100.0 * sample.shares->part * rate.bytes_in(1s))};
    }
}

} // namespace pricemark
