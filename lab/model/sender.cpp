#include "lab/model/sender.h"

#include <algorithm>
#include <utility>

namespace pricemark {
namespace {

constexpr unsigned duplicates_for_loss = 3;

std::uint32_t microseconds_in(Seconds time)
{
    return std::uint32_t(std::uint64_t(time / 1us));
}

std::uint64_t segments_in(const Answers& answers)
{
    return answers.bytes > 0 ? answers.bytes / ModelSender::segment_bytes + 1 : UINT64_MAX;
}

} // namespace

ModelSender::ModelSender(const FlowPlan& plan, Seconds start)
    : plan_(&plan), unsent_(segments_in(plan.answers)), answer_start_(start),
      smoothed_rtt_(plan.source.round_trip + plan.jitter), heard_at_(start), next_departure_(start)
{
    pricing_.pace.weight = PM_WEIGHT_ONE;
    start_own_control(start);
}

pm_progress ModelSender::progress_at(Seconds time) const
{
    return {microseconds_in(time), microseconds_in(smoothed_rtt_), delivered_in_all_, segment_bytes};
}

void ModelSender::start_own_control(Seconds time)
{
    if (plan_->control == "bbr")
        bbr_.emplace(window_.size, progress_at(time),
                     control_.trips.least != 0 ? control_.trips.least : microseconds_in(smoothed_rtt_));
}

void ModelSender::choose_control(Seconds time)
{
    if (time - priced_at_ > PM_PRICE_LIFETIME * 1us)
        heard_price_ = 0;
    pricing_.pace.price = heard_price_;
    const pm_progress progress = progress_at(time);
    const std::uint32_t was_ours = tenure_.is_ours;
    if (plan_->is_adoptable)
        pm_judge_tenure(&tenure_, &pricing_, &progress);
    if (tenure_.is_ours != was_ours) {
        control_.cubic = {};
        control_.lost_at = 0;
        bbr_.reset();
        if (was_ours != 0)
            start_own_control(time);
    }
    if (tenure_.is_ours == 0 && plan_->control != "pricemark")
        pricing_.pace.price = 0;
}

/// CUBIC starts again after a pause, and BBR goes on.
void ModelSender::end_answer(Seconds time)
{
    answer_seconds_.push_back((time - answer_start_ - plan_->source.round_trip).count());
    next_departure_ = answer_start_ = time + plan_->answers.pause;
    unsent_ = segments_in(plan_->answers);
    has_paused_ = true;
    if (!bbr_ && plan_->answers.pause > smoothed_rtt_ + 200ms)
        window_ = {std::min(window_.size, 10U), std::max(window_.threshold, window_.size / 4 * 3)};
}

/// Linux sends what its pace allows in a millisecond, and waits for room for that.
unsigned ModelSender::burst() const
{
    const double by_pace = std::isfinite(rate_) ? rate_ / 1000 / segment_bytes : 0;
    return std::min(std::max(unsigned(by_pace), control_.limit != 0 ? 1U : 2U), std::max(window_.size / 3, 1U));
}

bool ModelSender::has_room() const
{
    return (unsent_ > 0 || to_resend_ > 0) && in_flight_ + (state_ == State::open ? burst() : 1) <= window_.size;
}

Seconds ModelSender::gives_up_at() const
{
    if (in_flight_ == 0)
        return Seconds(INFINITY);
    const Seconds timeout = smoothed_rtt_ + 200ms;
    return heard_at_ + (timeouts_ == 0 ? std::min<Seconds>(2 * smoothed_rtt_ + (in_flight_ > 1 ? 10ms : 200ms), timeout)
                                       : timeout * (1U << std::min(timeouts_ - 1, 8U)));
}

Seconds ModelSender::wakes_at() const
{
    return has_room() ? std::min(next_departure_, gives_up_at()) : gives_up_at();
}

ModelSender::Segment ModelSender::transmit(Seconds time)
{
    const Segment segment = {first_ + sent_.size(), to_resend_ > 0};
    if (in_flight_++ == 0)
        heard_at_ = time;
    to_resend_ -= unsigned(segment.is_resent);
    unsent_ -= unsigned(!segment.is_resent && unsent_ > 0);
    sent_since_++;
    sent_.push_back({time});
    if (is_paced_)
        next_departure_ = std::max(next_departure_, time) + Seconds(segment_bytes / rate_);
    return segment;
}

std::vector<ModelSender::Segment> ModelSender::send(Seconds time)
{
    std::vector<Segment> segments;
    if (time >= gives_up_at()) {
        heard_at_ = time;
        if (timeouts_++ > 0) {
            enter(State::timed_out, time);
            to_resend_ += std::exchange(in_flight_, 0);
            first_ += sent_.size();
            sent_.clear();
            window_.size = 1;
            pm_cubic_forget(&control_.cubic);
        }
        segments.push_back(transmit(time));
    }
    while (time >= next_departure_ && has_room())
        for (unsigned left = std::min(burst(), window_.size - in_flight_); left > 0; left--)
            segments.push_back(transmit(time));
    if (!has_room())
        limited_until_ = first_ + sent_.size();
    return segments;
}

void ModelSender::hear_price(unsigned level, Seconds time)
{
    heard_price_ = std::min(level, 0xffffU);
    priced_at_ = time;
}

void ModelSender::enter(State state, Seconds time)
{
    if (std::exchange(state_, state) == State::open) {
        before_loss_ = window_;
        window_.threshold = pm_back_off(&control_, &pricing_, window_.size, microseconds_in(time));
        losses_ = delivered_ = sent_since_ = 0;
    }
    recovered_at_ = first_ + sent_.size();
}

void ModelSender::find_losses(Seconds time)
{
    for (; !sent_.empty(); sent_.pop_front(), first_++) {
        if (!sent_.front().is_in_flight)
            continue;
        if (first_ + (state_ == State::open ? duplicates_for_loss : 1) > newest_acked_ ||
            sent_.front().at + reordering_ > newest_sent_at_)
            return;
        if (state_ == State::open)
            enter(State::recovering, time);
        in_flight_--;
        to_resend_++;
        losses_++;
    }
}

/// RFC 6937.
void ModelSender::reduce_window(unsigned delivered)
{
    delivered_ += delivered;
    const int room = int(window_.threshold) - int(in_flight_);
    const auto due = int((std::uint64_t(window_.threshold) * delivered_ + before_loss_.size - 1) / before_loss_.size);
    const int more = room < 0 ? due - int(sent_since_)
                              : std::min(room, std::max(int(delivered_) - int(sent_since_), int(delivered)) + 1);
    window_.size = in_flight_ + unsigned(std::max(more, int(sent_since_ == 0)));
}

void ModelSender::set_pace(const pm_orders& orders)
{
    const double gain = window_.size < window_.threshold / 2 ? 2 : 1.2;
    rate_ = std::min(gain * std::max(window_.size, in_flight_) * segment_bytes / smoothed_rtt_.count(),
                     double(orders.rate));
    is_paced_ = orders.is_paced;
}

void ModelSender::acknowledge(const std::vector<std::uint64_t>& numbers, Seconds time)
{
    pm_ack ack = {microseconds_in(time), 0, 0, unsigned(numbers.size()), 0, segment_bytes};
    bool is_spurious = false;
    for (const std::uint64_t number : numbers) {
        if (number < first_) { // it was taken for lost
            to_resend_ -= unsigned(to_resend_ > 0);
            is_spurious = is_spurious || state_ == State::timed_out || (state_ != State::open && --losses_ == 0);
            if (state_ != State::timed_out)
                reordering_ = std::min<Seconds>(reordering_ + control_.trips.least * 1us / 4, smoothed_rtt_);
            continue;
        }
        Sent& sent = sent_[number - first_];
        sent.is_in_flight = false;
        in_flight_--;
        newest_acked_ = std::max(newest_acked_, number);
        newest_sent_at_ = std::max(newest_sent_at_, sent.at);
        ack.rtt = std::max(microseconds_in(time - sent.at), 1U);
    }
    heard_at_ = time;
    timeouts_ = 0;
    if (ack.rtt != 0)
        smoothed_rtt_ += (ack.rtt * 1us - smoothed_rtt_) / 8;
    delivered_in_all_ += ack.segments;
    choose_control(time);
    ack.smoothed_rtt = microseconds_in(smoothed_rtt_);
    ack.in_flight = in_flight_;
    control_.is_recovering = std::uint8_t(state_ != State::open);
    const pm_orders orders = pm_step(&control_, &pricing_, &window_, &ack);

    if (is_spurious) {
        pm_undo(&control_);
        window_ = {std::max(window_.size, before_loss_.size), std::max(window_.threshold, before_loss_.threshold)};
    } else if (state_ == State::recovering && newest_acked_ >= recovered_at_) {
        window_.size = window_.threshold;
    }
    if (is_spurious || newest_acked_ >= recovered_at_)
        state_ = State::open;
    find_losses(time);
    if (state_ == State::recovering)
        reduce_window(ack.segments);
    else
        pm_grow(&control_, &window_, ack.segments,
                first_ <= limited_until_ ||
                    (window_.size < window_.threshold && window_.size < 2 * (in_flight_ + ack.segments)),
                UINT32_MAX, ack.now);
    set_pace(orders);
    if (bbr_) {
        bbr_->acknowledge(progress_at(time), ack, has_paused_);
        window_ = {bbr_->window(), PM_NO_SSTHRESH};
        rate_ = bbr_->pace() * segment_bytes;
        is_paced_ = true;
    }
    has_paused_ = false;
    if (unsent_ == 0 && to_resend_ == 0 && in_flight_ == 0)
        end_answer(time);
}

} // namespace pricemark
