#include "receiver/lines/line_load.h"

namespace pricemark {
namespace {

constexpr double largest_ack = 128;        // bytes, of TCP or QUIC
constexpr double most_acks = 0.1;          // of the other direction's rate
constexpr BitRate fills_no_line{200e3};    // a call takes less
constexpr Seconds queue_shows_within = 4s; // of the load that makes it
constexpr Seconds usual_memory = 10s;
constexpr Seconds peak_memory = 24h;

} // namespace

void LineLoad::add(Way way, double size, double bytes)
{
    sums_[way].all += bytes;
    sums_[way].small += size <= largest_ack ? bytes : 0;
}

void LineLoad::note(Seconds time, bool is_queued)
{
    const auto at = [&](Seconds then) -> const Note& {
        return std::max(std::ranges::upper_bound(notes_, then, {}, &Note::time), notes_.begin() + 1)[-1];
    };
    const Seconds passed = notes_.empty() ? 0s : time - notes_.back().time;
    Note& note = notes_.emplace_back(Note{time, sums_});
    const Note& before = at(time - 1s);
    const auto rate_of = [&](Way way, double Bytes::*part) {
        return BitRate::of(sums_[way].*part - before.sums[way].*part, std::max<Seconds>(time - before.time, 1s));
    };
    queued_at_ = is_queued ? time : queued_at_;
    for (const Way way : directions) {
        const double acks = std::min(rate_of(way, &Bytes::small).bits_per_second,
                                     most_acks * rate_of(Way(1 - way), &Bytes::all).bits_per_second);
        note.rates[way] = rate_of(way, &Bytes::all);
        note.data_rates[way] = {note.rates[way].bits_per_second - acks};
        peak_[way] = std::max(note.rates[way], {peak_[way].bits_per_second * std::exp(-passed / peak_memory)});
        if (time - queued_at_ > 2 * queue_shows_within)
            usual_[way].bits_per_second +=
                (at(time - queue_shows_within).data_rates[way].bits_per_second - usual_[way].bits_per_second) *
                std::min(passed / usual_memory, 1.0);
    }
    for (const Way way : directions)
        raised_at_[way] =
            level(way, 0s) == Level::raised ? std::optional(raised_at_[way].value_or(time)) : std::nullopt;
    while (time - notes_.front().time > 2 * queue_shows_within)
        notes_.pop_front();
}

LineLoad::Level LineLoad::level(Way way, Seconds during) const
{
    BitRate highest;
    for (const Note& note : notes_)
        highest = notes_.back().time - note.time <= during ? std::max(highest, note.data_rates[way]) : highest;
    if (highest < std::max(fills_no_line, {peak_[way].bits_per_second / 4}))
        return Level::little;
    return highest.bits_per_second > 1.5 * usual_[way].bits_per_second ? Level::raised : Level::usual;
}

} // namespace pricemark
