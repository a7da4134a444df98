#include "tools/shape/wire_load.h"

namespace pricemark {

void WireLoad::add(Seconds time, double bytes, unsigned segments)
{
    constexpr Seconds grain = 500us;
    constexpr Seconds memory = 10s;
    silent_until_ = time - notes_.back().time > silence ? time : silent_until_;
    mean_segment_ += (bytes / segments - mean_segment_) / 32;
    if (time - noted_at_ >= grain)
        noted_at_ = notes_.emplace_back(Note{time, notes_.back().bytes}).time;
    notes_.back().bytes += bytes;
    while (notes_.size() > 2 && time - notes_[1].time > memory)
        notes_.pop_front();
}

double WireLoad::bytes_by(Seconds time) const
{
    return std::max(std::ranges::upper_bound(notes_, time, {}, &Note::time), notes_.begin() + 1)[-1].bytes;
}

Seconds WireLoad::span(Seconds time) const
{
    constexpr Seconds longest = 250ms;
    const double packets = bytes_between(time - longest, time) / 1500;
    return std::clamp<Seconds>(longest * 12 / std::max(packets, 1.0), 80ms, longest);
}

BitRate WireLoad::rate(Seconds time) const
{
    return BitRate::of(bytes_between(time - span(time), time), span(time));
}

} // namespace pricemark
