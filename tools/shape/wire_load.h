#pragma once

#include <deque>

#include "receiver/measures/queueing.h"

namespace pricemark {

/// The bytes that have passed the line's device in one direction, over the last few seconds.
class WireLoad {
public:
    void add(Seconds time, double bytes, unsigned segments);

    [[nodiscard]] double bytes_between(Seconds from, Seconds until) const { return bytes_by(until) - bytes_by(from); }
    /// Of the last moment: long enough for a dozen packets, within limits.
    [[nodiscard]] BitRate rate(Seconds time) const;
    /// That moment's length.
    [[nodiscard]] Seconds span(Seconds time) const;
    /// Whether it has just had more than ACKs and speech.
    [[nodiscard]] bool has_data() const { return mean_segment_ > 400; }
    /// Whether it has had no packet for long, at some time since then.
    [[nodiscard]] bool was_silent_since(Seconds time) const { return silent_until_ - silence > time; }

private:
    static constexpr Seconds silence = 200ms;

    struct Note {
        Seconds time;
        double bytes; ///< by then
    };

    [[nodiscard]] double bytes_by(Seconds time) const;

    std::deque<Note> notes_ = {{-endless, 0}};
    Seconds noted_at_ = -endless;
    Seconds silent_until_ = -endless;
    double mean_segment_ = 0;
};

} // namespace pricemark
