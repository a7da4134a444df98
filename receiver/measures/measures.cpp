#include "receiver/measures/measures.h"

#include <algorithm>

namespace pricemark {

void Measures::Queues::add(const Queues& later)
{
    lasted += later.lasted;
    seen += later.seen;
    least += later.least;
    most += later.most;
    beyond += later.beyond;
    by_round_trip += later.by_round_trip;
    doubt = later.doubt != Doubt::none ? later.doubt : doubt;
}

void Measures::Slice::add(const Slice& later)
{
    end = std::max(end, later.end);
    told.add(later.told);
    vague.add(later.vague);
    timed += later.timed;
    round_trip += later.round_trip;
    least_round_trip += later.least_round_trip;
    segments += later.segments;
    lost += later.lost;
    lost_beyond += later.lost_beyond;
    bytes += later.bytes;
    std::ranges::transform(limits, later.limits, limits.begin(), std::plus());
}

std::optional<Queueing> Measures::Slice::delay() const
{
    const Queues& sums = told.lasted > 0 ? told : vague;
    if (sums.lasted == 0)
        return std::nullopt;
    return Queueing{Seconds(sums.seen / sums.lasted),     Seconds(sums.least / sums.lasted),
                    Seconds(sums.most / sums.lasted),     sums.doubt,
                    sums.by_round_trip > sums.lasted / 2, Seconds(sums.beyond / sums.lasted)};
}

void Measures::Slice::fill_in(Measurement& measurement, Seconds length) const
{
    if (bytes > 0 && length >= period)
        measurement.rate = BitRate::of(bytes, length);
    if (const auto* most = std::ranges::max_element(limits); *most > bytes / 3)
        measurement.limit = Limit(most - limits.begin());
}

void Measures::add(Seconds time, const Entry& entry)
{
    const auto lasted = float(std::clamp<Seconds>(entry.lasted, 1ms, 1s).count());
    Slice slice = {.end = time,
                   .segments = float(entry.segments),
                   .lost = float(entry.lost),
                   .lost_beyond = float(entry.lost_beyond),
                   .bytes = float(entry.bytes)};
    const auto weighed = [&](Seconds value) { return float(value.count()) * lasted; };
    if (slices_.empty())
        start_ = began_at_ = spread_since_ = time - std::min<Seconds>(entry.lasted, 1s);
    if (time - spread_since_ >= Measurement::longest_span) {
        spreads_ = {WaitSpread(),
                    time - spread_since_ < 2 * Measurement::longest_span ? std::move(spreads_[0]) : WaitSpread()};
        spread_since_ = time;
    }
    if (const auto& queue = entry.queue) {
        const bool tells = queue->doubt == Doubt::none || queue->doubt == Doubt::step || queue->least > slack_for(0s);
        auto& sums = tells ? slice.told : slice.vague; // GCC 12 miscompiles a braced list that is assigned to `?:`
        sums = {lasted,
                weighed(queue->seen),
                weighed(queue->least),
                weighed(queue->most),
                weighed(queue->beyond),
                queue->is_round_trip ? lasted : 0,
                queue->doubt};
        if (queue->doubt == Doubt::none || queue->least > slack_for(0s))
            spreads_[0].add(queue->seen, Seconds(lasted));
        timed_at_ = std::max(timed_at_, time);
        stood_for_ = queue->stood_for;
    }
    if (entry.round_trip && entry.least_round_trip) {
        slice.timed = lasted;
        slice.round_trip = weighed(last_trip_ = *entry.round_trip);
        slice.least_round_trip = weighed(last_least_trip_ = *entry.least_round_trip);
    }
    if (entry.limit)
        slice.limits.at(std::size_t(*entry.limit)) = float(entry.bytes) + 1;
    heard_at_ = entry.is_heard ? std::max(heard_at_, time) : heard_at_;
    segments_ += entry.segments;
    lost_ += entry.lost;
    bytes_ += entry.bytes;
    if (time - opened_at_ < period) {
        slices_.back().add(slice);
        return;
    }
    opened_at_ = time;
    slices_.push_back(slice);
    thin_out();
}

void Measures::thin_out()
{
    const Seconds time = slices_.back().end;
    for (std::size_t i = slices_.size() - 1; i-- > 1;) {
        if (slices_[i].end - (i > 1 ? slices_[i - 2].end : start_) <= (time - slices_[i].end) / 2.5) {
            slices_[i - 1].add(slices_[i]);
            slices_.erase(slices_.begin() + long(i));
        }
    }
    for (; time - slices_[0].end > Measurement::longest_span; slices_.erase(slices_.begin())) {
        start_ = slices_[0].end;
        forgotten_.add(slices_[0]);
    }
}

std::pair<Measures::Slice, Seconds> Measures::last(Seconds length, Seconds end) const
{
    const auto first = std::ranges::upper_bound(slices_, end - length, {}, &Slice::end);
    Slice sum;
    std::for_each(first, slices_.end(), [&](const Slice& each) { sum.add(each); });
    return {sum, std::max(end, sum.end) - (first == slices_.begin() ? start_ : first[-1].end)};
}

std::optional<Queueing> Measures::delay(Seconds length, Seconds end) const
{
    return end - timed_at_ <= std::max(Measurement::delay_span, 2 * last_trip_) ? last(length, timed_at_).first.delay()
                                                                                : std::nullopt;
}

Measurement Measures::until(Seconds end) const
{
    Measurement measurement = {delay(Measurement::delay_span, end)};
    if (const Slice sum = last(Measurement::delay_span, timed_at_).first; measurement.delay && sum.timed > 0) {
        measurement.round_trip = Seconds(sum.round_trip / sum.timed);
        measurement.least_round_trip = Seconds(sum.least_round_trip / sum.timed);
    } else if (measurement.delay && last_least_trip_ > 0s) {
        measurement.least_round_trip = last_least_trip_;
    }
    const auto [lately, length] = last(Measurement::share_span, end);
    lately.fill_in(measurement, length);
    // A few losses give too rough a share, so those take a longer span.
    constexpr double enough_losses = 20;
    for (const Seconds span : {Measurement::share_span, 2 * Measurement::share_span, Measurement::longest_span}) {
        const Slice sum = last(span, end).first;
        if (sum.segments >= Measurement::least_packets)
            measurement.loss = {std::clamp<double>(sum.lost, 0, sum.segments), sum.segments, span, sum.lost_beyond};
        if (measurement.loss &&
            ((sum.lost <= 0 && sum.segments >= 10 * Measurement::least_packets) || sum.lost >= enough_losses))
            break;
    }
    return measurement;
}

Measurement Measures::overall() const
{
    Slice sum = forgotten_;
    for (const Slice& each : slices_)
        sum.add(each);
    Measurement measurement = {sum.delay()};
    sum.fill_in(measurement, heard_at_ - began_at_);
    if (sum.timed > 0) {
        measurement.round_trip = Seconds(sum.round_trip / sum.timed);
        measurement.least_round_trip = Seconds(sum.least_round_trip / sum.timed);
    }
    if (segments_ >= Measurement::least_packets)
        measurement.loss = {std::clamp(lost_, 0.0, segments_), segments_, heard_at_ - began_at_, sum.lost_beyond};
    return measurement;
}

WaitSpread Measures::spread() const
{
    WaitSpread both = spreads_[0];
    both.add(spreads_[1]);
    return both;
}

} // namespace pricemark
