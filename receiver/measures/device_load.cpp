#include "receiver/measures/device_load.h"

#include <algorithm>

#include "receiver/measures/measurement.h"

namespace pricemark {

bool DeviceLoad::is_due(Seconds time) const
{
    return notes_.empty() || time - notes_.back().time >= period;
}

void DeviceLoad::note(double packets, Seconds time)
{
    if (!is_due(time))
        return;
    notes_.push_back({time, packets});
    while (notes_.size() > 2 && time - notes_[1].time > Trail::span)
        notes_.pop_front();
    if (time - notes_.front().time >= 1s)
        peak_ = std::max(peak_, rate(1s, 0s).value_or(0));
}

std::optional<double> DeviceLoad::rate(Seconds length, Seconds ago) const
{
    if (notes_.empty())
        return std::nullopt;
    const auto after = [&](Seconds time) { return std::ranges::upper_bound(notes_, time, {}, &Note::time); };
    const auto end = after(notes_.back().time - ago);
    if (end - notes_.begin() < 2)
        return std::nullopt;
    const Note& last = end[-1];
    const Note& first = std::max(after(last.time - length), notes_.begin() + 1)[-1];
    return (last.packets - first.packets) / (last.time - first.time).count();
}

bool DeviceLoad::is_idle(std::optional<double> rate) const
{
    // A link that so few fill takes over PM_NEARLY_EMPTY for half a packet, even if they are only its ACKs. So its
    // queue would not look flat.
    constexpr double trickle = 125;
    return rate && *rate < std::max(trickle, peak_ / 4);
}

bool DeviceLoad::is_idle() const
{
    return is_idle(rate(Measurement::delay_span, 0s));
}

Idleness DeviceLoad::around(const pm_path& path, Clock clock) const
{
    // A path that has fallen silent may have left the device idle by that.
    return {is_idle(rate(Measurement::delay_span, clock.since(pm_last_heard(&path)))),
            is_idle(rate(1s, clock.since(path.added_at)))};
}

} // namespace pricemark
