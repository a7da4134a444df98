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

} // namespace

ModelSender::ModelSender(Seconds start, Seconds round_trip)
    : smoothed_rtt_(round_trip), heard_at_(start), next_departure_(start)
{
    pricing_.pace.weight = PM_WEIGHT_ONE;
}

/// Linux sends what its pace allows in a millisecond, and waits for room for that.
unsigned ModelSender::burst() const
{
    const double by_pace = std::isfinite(rate_) ? rate_ / 1000 / segment_bytes : 0;
    return std::min(std::max(unsigned(by_pace), control_.limit != 0 ? 1U : 2U), std::max(window_.size / 3, 1U));
}

bool ModelSender::has_room() const
{
    return in_flight_ + (state_ == State::open ? burst() : 1) <= window_.size;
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
    pricing_.pace.price = std::min(level, 0xffffU);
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
    if (time - priced_at_ > PM_PRICE_LIFETIME * 1us)
        pricing_.pace.price = 0;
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
}

} // namespace pricemark
