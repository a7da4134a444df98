#include "agent/queues/queue_meter.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace pricemark {
namespace {

/// Two measurements of one rate differ by less, though packets leave in lumps.
constexpr double noise = 1.15;
/// A queue that is no longer busy may have got room to borrow, so its measured rate counts for less and less.
constexpr Seconds doubling_time = 2s;
constexpr double most_segments = 512;

void blend(std::optional<BitRate>& mean, std::optional<BitRate> rate)
{
    if (rate)
        mean = BitRate{mean ? std::lerp(mean->bits_per_second, rate->bits_per_second, 0.25) : rate->bits_per_second};
}

} // namespace

std::optional<BitRate> QueueMeter::Spells::add(const QueueSample& sample, bool holds)
{
    if (!holds) {
        sum_ = {};
        return std::nullopt;
    }
    sum_.interval += sample.interval;
    sum_.sent_bytes += sample.sent_bytes;
    sum_.sent_packets += sample.sent_packets;
    if (sum_.interval < (sum_.sent_packets >= 20 ? shortest_ : 2s))
        return std::nullopt;
    const QueueSample spell = std::exchange(sum_, {});
    return BitRate::of(std::max(spell.sent_bytes, 1.0), spell.interval);
}

void QueueMeter::follow_limits(const RateLimits& limits)
{
    bucket_bytes_ = limits.is_shaped() ? limits.least.bytes_in(limits.framing.bucket) : 0;
    const std::pair shaping(limits.least, limits.most);
    if (std::exchange(shaping_, shaping) == shaping)
        return;
    measured_.reset();
    proven_.reset();
    for (Spells* spells : {&seen_busy_, &never_empty_, &not_busy_})
        spells->add({}, false);
}

QueueSample QueueMeter::read(const QueueCounters& counters, Seconds time, std::optional<std::uint64_t> offered,
                             bool are_all_small)
{
    QueueSample sample{.backlog_bytes = double(counters.backlog_bytes)};
    const QueueCounters last = last_.value_or(counters);
    // Unsigned differences are right across a wrap. One of over half the range is a step backwards: a reset.
    const std::uint32_t packets = counters.sent_packets - last.sent_packets;
    const std::uint32_t drops = counters.dropped_packets - last.dropped_packets;
    const bool reset = counters.sent_bytes < last.sent_bytes || packets > INT32_MAX || drops > INT32_MAX;
    if (reset)
        *this = {};
    // The kernel does not read the two at one instant.
    const bool has_packets = counters.backlog_packets > 0 && counters.backlog_bytes >= counters.backlog_packets;
    if (has_packets)
        queued_packet_bytes_ = sample.backlog_bytes / counters.backlog_packets;
    if (last_) {
        sample.interval = time - last_time_;
        sample.sent_bytes = double(counters.sent_bytes - last.sent_bytes);
        sample.sent_packets = packets;
        sample.dropped_packets = drops;
        if (packets > 0 && sample.sent_bytes >= packets)
            packet_bytes_ = sample.sent_bytes / packets;
        if (!has_packets)
            queued_packet_bytes_ = packet_bytes_;
        const double growth = sample.backlog_bytes - double(last.backlog_bytes);
        if (!are_all_small)
            sample.dropped_packets = segments_dropped(sample, growth, offered);
        sample.arrived_bytes = sample.sent_bytes + growth + sample.dropped_packets * packet_bytes_;
        measure_rate(sample, double(last.backlog_bytes));
    }
    if (bucket_bytes_ > 0) {
        spent_bytes_ += sample.sent_bytes - shaping_.first.bytes_in(sample.interval);
        spent_bytes_ = sample.backlog_bytes > 0 ? bucket_bytes_ : std::clamp(spent_bytes_, 0.0, bucket_bytes_);
        sample.saved_bytes = bucket_bytes_ - spent_bytes_;
    }
    was_throttled_ = counters.throttles != last.throttles;
    last_ = counters;
    last_time_ = time;
    last_offered_ = offered;
    return sample;
}

/// The kernel counts a large packet as its segments when it is sent, but as one when it is dropped.
double QueueMeter::segments_dropped(const QueueSample& sample, double growth, std::optional<std::uint64_t> offered)
{
    const double drops = sample.dropped_packets;
    if (!offered || !last_offered_ || *offered < *last_offered_)
        return drops * std::clamp(queued_packet_bytes_ / packet_bytes_, 1.0, most_segments);

    // The two counts are read a moment apart, so what one interval has too much the next has too little.
    unexplained_ += double(*offered - *last_offered_) - sample.sent_packets - growth / packet_bytes_;
    const double dropped = std::clamp(unexplained_, drops, drops * most_segments);
    unexplained_ = (unexplained_ - dropped) * std::exp(-sample.interval / 100ms);
    return dropped;
}

void QueueMeter::measure_rate(const QueueSample& sample, double backlog_before)
{
    // A queue that is often seen empty also empties unseen, which would read as a slow link.
    const bool is_busy = backlog_before > 0 && sample.backlog_bytes > 0;
    const auto busy_rate = seen_busy_.add(sample, is_busy);
    blend(measured_, busy_rate);
    blend(proven_, never_empty_.add(sample, is_busy && backlog_before > sample.sent_bytes));
    idle_for_ = busy_rate ? 0s : idle_for_ + (is_busy ? 0s : sample.interval);

    const auto carried = not_busy_.add(sample, !is_busy);
    const auto disproves = [](std::optional<BitRate> seen, std::optional<BitRate> rate) {
        return seen && rate && seen->bits_per_second > noise * rate->bits_per_second;
    };
    if (disproves(carried, measured_))
        measured_.reset();
    if (!measured_ || disproves(measured_, proven_) || idle_for_ > doubling_time)
        proven_.reset();
}

double QueueMeter::owed_bytes(const Queue& queue) const
{
    const bool owes = queue.limits.framing.charges_later && queue.drains_as_one && last_ && last_->backlog_bytes > 0;
    return owes ? queued_packet_bytes_ / 2 : 0;
}

double QueueMeter::payload_share(const Queue& queue) const
{
    return queued_packet_bytes_ / queue.limits.framing.charged_for(queued_packet_bytes_);
}

bool QueueMeter::is_slower_than_shaper(const Queue& queue) const
{
    return queue.drains_as_one && proven_ &&
           noise * proven_->bits_per_second < payload_share(queue) * queue.limits.least.bits_per_second;
}

std::optional<BitRate> QueueMeter::drain_rate(const Queue& queue) const
{
    const RateLimits& limits = queue.limits;
    if (!limits.is_shaped())
        return measured_;
    if (is_slower_than_shaper(queue))
        return proven_;
    const double least = payload_share(queue) * limits.least.bits_per_second;
    const double most = payload_share(queue) * limits.most.bits_per_second;
    const double measured = measured_ ? measured_->bits_per_second * std::exp2(idle_for_ / doubling_time) : most;
    return BitRate{std::min(std::max(measured, least), most)};
}

} // namespace pricemark
