#pragma once

#include <deque>

#include "receiver/measures/device_load.h"
#include "receiver/measures/leg.h"

namespace pricemark {

/// The pings to one host over one line, and their answers. It does no I/O.
class Echoes {
public:
    static constexpr double rate = 5;         ///< a second
    static constexpr Seconds down_after = 3s; ///< without an answer
    static constexpr Seconds loss_memory = 1min;

    /// Whether to send one now, with this number in it.
    std::optional<std::uint64_t> ask(Seconds time);
    /// Returns how many before it have turned out to be lost; nothing unless it answers one that is waiting.
    std::optional<unsigned> hear(std::uint64_t number, std::uint8_t ttl, Seconds time, const LoadState& load);

    [[nodiscard]] bool has_answered() const { return heard_at_ > -endless; }
    [[nodiscard]] bool answers(Seconds time) const { return time - heard_at_ < down_after; }
    [[nodiscard]] bool is_missed(Seconds time) const
    {
        return !answers(time) && unanswered_ > rate * down_after.count();
    }
    /// It rises while the host does not answer, so that its next address gets a turn.
    [[nodiscard]] unsigned attempt() const { return attempt_; }
    /// How many it has lost, fading.
    [[nodiscard]] double lately_lost() const { return lately_lost_; }
    [[nodiscard]] const Leg& leg() const { return leg_; }

private:
    std::deque<std::pair<std::uint64_t, Seconds>> waiting_; ///< with the time of each, oldest first
    Leg leg_;
    Seconds due_{};
    Seconds heard_at_ = -endless;
    Seconds back_since_ = -endless; ///< after it was down
    double lately_lost_ = 0;
    unsigned unanswered_ = 0;
    unsigned attempt_ = 0;
};

} // namespace pricemark
