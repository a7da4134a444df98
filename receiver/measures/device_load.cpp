#include "receiver/measures/device_load.h"

#include <algorithm>

namespace pricemark {
namespace {

constexpr Seconds burst_memory = 50ms; // so that one first window of data is no idleness

} // namespace

void DeviceLoad::note(double packets, Seconds time)
{
    constexpr Seconds memory = 10s;
    constexpr Seconds onset = 300ms;
    packets_ = packets;
    if (!is_due(time))
        return;
    notes_.push_back({time, packets});
    while (notes_.size() > 2 && time - notes_[1].time > memory)
        notes_.pop_front();
    if (time - notes_.front().time >= 1s)
        peak_ = std::max(peak_, rate(1s, time).value_or(0));
    present_.is_idle = is_idle(rate(2s, time));

    // A load that is back after a pause is not new.
    const std::optional<double> before = std::max(rate(2s, time - onset), rate(1s, time - 4s));
    if (const double lately = rate(onset, time).value_or(0); before && lately > 2 * *before + trickle) {
        before_surge_ = present_.surged_at ? std::min(before_surge_, *before) : *before;
        present_.surged_at = time - present_.surged_at.value_or(-endless) > 2s ? time : present_.surged_at;
    } else if (rate(1s, time) < 1.5 * before_surge_ + trickle / 2) {
        present_.surged_at.reset();
    }
}

std::optional<double> DeviceLoad::rate(Seconds length, Seconds end) const
{
    const auto after = [&](Seconds time) { return std::ranges::upper_bound(notes_, time, {}, &Note::time); };
    const auto beyond = after(end);
    if (beyond - notes_.begin() < 2)
        return std::nullopt;
    const Note& last = beyond[-1];
    const Note& first = std::max(after(last.time - length), notes_.begin() + 1)[-1];
    return (last.packets - first.packets) / (last.time - first.time).count();
}

bool DeviceLoad::is_idle(std::optional<double> rate) const
{
    return rate && *rate < std::max(trickle, peak_ / 4);
}

double DeviceLoad::segments_at(Seconds time) const
{
    return segments_ * std::exp(std::min(segments_added_at_ - time, Seconds()) / burst_memory);
}

void DeviceLoad::add_segments(double segments, Seconds time)
{
    segments_ = segments_at(time) + segments;
    segments_added_at_ = time;
}

bool DeviceLoad::was_idle(Seconds from, Seconds until) const
{
    const std::optional<double> then = rate(1s, from);
    constexpr double stray_packets = 8; // at the start of a capture, any load would have sent more before this
    return (then ? is_idle(then) : packets_ <= stray_packets) && is_idle(segments_at(until) / burst_memory.count());
}

} // namespace pricemark
