#include "receiver/measures/rise.h"

#include <bit>

namespace pricemark {
namespace {

constexpr Seconds least_step = 4ms; // a lower one is far from making a path slow
constexpr unsigned trial_length = 12;
constexpr unsigned most_off_if_flat = 3;      // of those. Jitter leaves about one,
constexpr unsigned least_off_if_restless = 9; // and so many less than once in a million
constexpr unsigned trips_to_know_noise = 6;

} // namespace

void Rise::begin(Seconds trip, Seconds below, Seconds time)
{
    *this = {};
    count_ = 1;
    last_ = believed_ = trip;
    last_at_ = time;
    base_ = std::min(below, trip);
    peak_ = (trip - base_) * 1.6; // it may have been higher
    if (trip - base_ > least_step)
        step_ = {trip - base_, trip, time, 0, false, true};
}

Seconds Rise::distance() const
{
    const Seconds but_for_jump = step_ && !step_->is_queue ? step_->top : base_;
    return but_for_jump + (jump_ && (!jump_->is_on_queue || jump_->is_clean) ? jump_->height : 0s);
}

bool Rise::try_step(Step& step, Seconds time, const Signs& signs) const
{
    const Seconds usual = 250us + (step.top - base_) / 100 + std::max(2.5 * noise_, signs.leeway);
    const Seconds far = std::max(std::min(step.height, step.top - base_) / 4, 1.5 * usual);
    step.top = std::min(step.top, last_);
    step.lowest = std::min(step.lowest, last_);
    const bool was_queue = step.top < base_ + step.height - far; // or a part of it, since no route falls gradually
    if (++step.count % trial_length == 0) { // on a queue that moves, its height was only roughly seen
        step.top = (step.is_on_queue || (step.after > 0 && !step.is_queue && !step.has_rested)) && !was_queue &&
                           step.lowest < base_ + step.height + far
                       ? step.lowest
                       : step.top;
        step.lowest = endless;
    }
    step.over = std::uint8_t(step.over << 1 | unsigned((step.is_clean || step.is_rest ? believed_ : last_) >
                                                       step.top + (was_queue ? usual : far)));
    step.off = std::uint16_t(step.off << 1 | unsigned(believed_ > step.top + usual));
    const unsigned off = std::popcount(step.off % (1U << trial_length));
    step.flat_since = off > most_off_if_flat ? time : step.flat_since;

    const bool is_watched = !step.is_on_queue && step.after > 0;
    const auto& pressed = signs.pressed_since;
    const bool came_with_load = pressed > step.at - 200ms - 4 * last_ && pressed < step.at + 700ms && step.after > 2;
    step.is_pressed = is_watched && pressed && (step.is_pressed || came_with_load);
    step.is_restless = is_watched && !(step.has_rested && step.over % 2 == 1) && step.after >= trips_to_know_noise &&
                       off >= (step.is_restless ? most_off_if_flat + 1 : least_off_if_restless);
    // What a connection begins with may be another host's distance, whatever queue it then makes.
    step.has_rested = step.has_rested || (step.count == 4 && step.off % 16 == 0 && step.is_clean);
    const bool may_outgrow = step.is_on_queue ? !step.is_clean || (was_queue && step.after > 0)
                                              : (step.after > 0 && !step.has_rested) || was_queue;
    const bool is_outgrown = may_outgrow && step.over % 4 >= (step.is_on_queue ? 1 : 3);
    const bool drains = was_queue && slope_ * 250ms < -usual && last_ <= step.top;
    step.is_queue = is_outgrown || drains || step.is_restless || step.is_pressed || signs.is_shared;
    // A queue under a bulk flow may rest for a second or two.
    return !step.is_queue && step.count >= trial_length && time - step.flat_since >= (was_queue ? 3s : 1s);
}

void Rise::notice_jump(Seconds change, Seconds passed, Seconds queued, const Signs& signs)
{
    Seconds trend = within(slope_ * passed, -queued, queued);
    bool is_on_queue = queued > std::max(least_step, 2 * noise_ + signs.leeway);
    if (std::optional<Step> jump = std::exchange(jump_, {})) {
        if (change > 4 * jump->height) { // that was only jitter before this
            queued += is_on_queue ? 0s : jump->height;
            jump->height = 0s;
        } else if (change - trend > jump->height / 4) { // it is a climb
            is_on_queue = true;
            slope_ = change / passed;
            trend = unrest_ = change;
        }
        jump->is_clean = jump->is_clean && std::chrono::abs(change - trend) + unrest_ < jump->height / 4;
        jump->height += change < -jump->height / 2 ? change : 0s;
        // One that has been flat stays beneath it.
        const bool adds = step_ && !step_->is_queue && step_->count > 4 && step_->off % 32 < 2 && !jump->is_on_queue;
        if (step_ && !step_->is_queue && !step_->is_rest && !adds && !jump->is_on_queue &&
            jump->height > step_->top - base_)
            jump->height += step_->top - base_;
        if (step_ && step_->is_rest && step_->over % 16 < 4 && jump->height > least_step)
            step_->top += jump->height;
        else if (jump->height > least_step && (!step_ || adds || jump->height > step_->top - base_)) {
            base_ = adds ? step_->top : base_;
            jump->top = base_ + jump->height;
            step_ = jump;
        }
    }
    const bool is_clean =
        change - trend > 5 * unrest_ + std::chrono::abs(trend) / 2 + signs.leeway && passed < 500ms + 3 * last_;
    const Seconds height = !is_on_queue ? change + queued
                           : is_clean   ? change - trend
                                        : std::max(change, change - trend);
    // After a loss, a bulk flow lets its queue drain and then fills it again in one burst.
    const bool refills = signs.pressed_since && last_ <= high_ && high_ - base_ > 4 * least_step &&
                         last_ - change < high_ - (high_ - base_) / 4;
    if (!refills && height > least_step && change > std::max(least_step / 2, height / 2)) {
        jump_ = {height, {}, last_at_, count_, is_on_queue, is_clean};
        if (is_clean)
            return;
    }
    slope_ += (change / passed - slope_) * std::min(passed / 200ms, 0.5);
    unrest_ += (std::chrono::abs(change - trend) - unrest_) / 4;
}

/// A step under a queue is hard to see. So what a queue leaves as it drains goes on trial too.
void Rise::notice_rest()
{
    const Seconds left = last_ - base_;
    peak_ = left < least_step ? 0s : std::max(peak_, left - (jump_ ? jump_->height : 0s));
    highest_jump_ = left < least_step
                        ? 0s
                        : std::max(highest_jump_, step_ && step_->is_on_queue && !step_->is_rest ? step_->height : 0s);
    const bool has_drained = left < peak_ / 2 || (step_ && step_->is_queue && left < 1.5 * highest_jump_ &&
                                                  left < peak_ - highest_jump_ / 2);
    if (has_drained && (!step_ || (step_->height < peak_ && step_->top < last_))) {
        step_ = {peak_, last_, last_at_, 0, true, false};
        step_->is_rest = true;
    }
}

void Rise::add(Seconds trip, Seconds time, const Signs& signs)
{
    const Seconds queued = std::max(last_ - distance(), Seconds());
    const Seconds passed = std::max<Seconds>(time - std::exchange(last_at_, time), 1ms);
    const Seconds change = trip - std::exchange(last_, trip);
    believed_ = std::min(trip, signs.borne_out);
    base_ = std::min(base_, trip);
    if (step_ && (trip < base_ + least_step || (step_->is_rest && step_->over == UINT8_MAX)))
        step_.reset();
    if (step_ && step_->after > 0 && !jump_ && std::chrono::abs(change + step_->height) < step_->height / 8)
        step_->is_clean = false; // a queue may go as it came
    notice_jump(change, passed, queued, signs);
    peak_ -= peak_ * std::min(passed / 1min, 1.0); // a queue drains in far less
    notice_rest();
    if (trip >= high_ || time - high_at_ > std::max<Seconds>(1s, 6 * high_))
        std::tie(high_, high_at_) = std::pair(trip, time);
    if (step_ && (try_step(*step_, time, signs) || (signs.is_new_route && time - step_->at < 1s))) {
        has_stepped_ = has_stepped_ || step_->after >= trips_to_know_noise;
        base_ = step_->top;
        step_.reset();
        peak_ = highest_jump_ = 0s;
    }
    if (queued < least_step + 4 * noise_ && (!step_ || step_->after < trips_to_know_noise)) {
        const Seconds counted = std::min<Seconds>(std::chrono::abs(change), 4 * noise_ + 1ms);
        noise_ += (counted - noise_) / std::min(count_ + 2, 32U);
    }
    count_ += unsigned(count_ < UINT32_MAX);
}

void Rise::begin_again(Seconds trip, Seconds queue)
{
    step_.reset();
    jump_.reset();
    last_ = believed_ = trip;
    base_ = trip - queue;
    peak_ = queue;
    slope_ = 0;
}

} // namespace pricemark
