#pragma once

#include <deque>

#include "receiver/measures/queueing.h"

namespace pricemark {

/// What this host has lately sent and received over one line, and whether that could have made a queue.
class LineLoad {
public:
    /// In the order of blame.
    enum class Level {
        little, ///< only ACKs, or far less than the line has been seen to carry
        usual,  ///< about what it carried while it was calm
        raised,
    };

    /// Drawn packets of one size, and the bytes that they stand for.
    void add(Way way, double size, double bytes);
    /// Ends a short span.
    void note(Seconds time, bool is_queued);

    /// Of the last second.
    [[nodiscard]] BitRate rate(Way way) const { return notes_.empty() ? BitRate() : notes_.back().rates[way]; }
    /// By its highest rate in this much time.
    [[nodiscard]] Level level(Way way, Seconds during) const;
    /// When that of either direction last became `raised`, if it still is.
    [[nodiscard]] std::optional<Seconds> raised_at() const { return std::max(raised_at_[outward], raised_at_[inward]); }

private:
    struct Bytes {
        double all = 0;
        double small = 0; ///< of packets that may be ACKs
    };

    struct Note {
        Seconds time;
        std::array<Bytes, 2> sums; ///< so far
        std::array<BitRate, 2> rates = {};
        std::array<BitRate, 2> data_rates = {}; ///< without ACKs
    };

    std::array<Bytes, 2> sums_;
    std::deque<Note> notes_; ///< oldest first
    std::array<BitRate, 2> peak_;
    std::array<BitRate, 2> usual_;
    std::array<std::optional<Seconds>, 2> raised_at_;
    Seconds queued_at_ = -endless;
};

} // namespace pricemark
