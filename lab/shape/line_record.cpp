#include "lab/shape/line_record.h"

#include <span>

namespace pricemark {

std::size_t LineRecord::index_of(Seconds time) const
{
    return std::size_t(std::ranges::lower_bound(readings_, time, {}, &Reading::time) - readings_.begin());
}

Seconds LineRecord::wait_at(std::size_t index) const
{
    const Reading& then = readings_[index];
    const double ahead = then.sent_bytes + then.backlog_bytes;
    const auto later = std::span(readings_).subspan(index);
    const auto gone = std::ranges::lower_bound(later, ahead, {}, &Reading::sent_bytes);
    if (gone == later.begin())
        return 0s;
    const Seconds rest = gone[-1].line.time_to_send(ahead - gone[-1].sent_bytes);
    return std::min(gone[-1].time + rest, gone != later.end() ? gone->time : endless) - then.time;
}

LineRecord::Summary LineRecord::between(Seconds from, Seconds until) const
{
    const std::size_t first = index_of(from);
    const std::size_t last = std::min(index_of(until), readings_.size() - 1);
    std::vector<Seconds> waits;
    double possible = 0;
    for (std::size_t i = first; i < last; i++) {
        waits.push_back(wait_at(i));
        possible += readings_[i].line.bytes_in(readings_[i + 1].time - readings_[i].time);
    }
    std::ranges::sort(waits);
    return {(readings_.at(last).sent_bytes - readings_.at(first).sent_bytes) / possible, waits.at(waits.size() / 2),
            waits.at(waits.size() * 95 / 100)};
}

Seconds LineRecord::time_to_calm(Seconds from, Seconds wait) const
{
    Seconds since = from;
    for (std::size_t i = index_of(from); i < readings_.size(); i++) {
        since = wait_at(i) < wait ? since : readings_[i].time;
        if (readings_[i].time - since >= 500ms)
            return since - from;
    }
    return endless;
}

Seconds LineRecord::time_to_rate(Seconds from, double share) const
{
    for (Seconds time = from; index_of(time + 500ms) < readings_.size(); time += 100ms) {
        double lead = 0;
        for (std::size_t i = index_of(time); i < index_of(time + 500ms); i++)
            lead += std::min(readings_[i].shaper.bits_per_second / readings_[i].line.bits_per_second, 1.0) - share;
        if (lead >= 0)
            return time - from;
    }
    return endless;
}

Seconds LineRecord::longest_under(double share) const
{
    Seconds longest{};
    for (Seconds since{}; const Reading& each : readings_) {
        since = each.shaper.bits_per_second < share * each.line.bits_per_second ? since : each.time;
        longest = std::max(longest, each.time - since);
    }
    return longest;
}

} // namespace pricemark
