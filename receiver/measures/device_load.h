#pragma once

#include <deque>
#include <optional>

#include "receiver/measures/queueing.h"

namespace pricemark {

/// What the load of this host's devices says of queues.
struct LoadState {
    bool is_idle = false;                  ///< nearly, so that their own traffic cannot hold one
    std::optional<Seconds> surged_at = {}; ///< to a load that goes on
};

/// The packets that the receiver's devices have carried in the last few seconds.
class DeviceLoad {
public:
    static constexpr Seconds period = 100ms;
    /// Packets a second. A link that so few fill takes over 2 ms for half a packet, even if they are only its ACKs. So
    /// its queue would not look flat.
    static constexpr double trickle = 125;

    [[nodiscard]] bool is_due(Seconds time) const { return notes_.empty() || time - notes_.back().time >= period; }
    /// `packets` are all so far.
    void note(double packets, Seconds time);
    /// Data of TCP, which its connections tell of at once. The count of packets is slow to show a load that is new.
    void add_segments(double segments, Seconds time);
    [[nodiscard]] const LoadState& present() const { return present_; }
    /// For a round trip that has just ended: in the second before it, and while it lasted.
    [[nodiscard]] bool was_idle(Seconds from, Seconds until) const;

private:
    struct Note {
        Seconds time;
        double packets;
    };

    /// Packets a second, in a span that ends by then.
    [[nodiscard]] std::optional<double> rate(Seconds length, Seconds end) const;
    [[nodiscard]] bool is_idle(std::optional<double> rate) const;
    [[nodiscard]] double segments_at(Seconds time) const;

    std::deque<Note> notes_; ///< oldest first
    double packets_ = 0;
    double segments_ = 0; ///< fading
    Seconds segments_added_at_{};
    double peak_ = 0;         ///< rate, of any second
    double before_surge_ = 0; ///< likewise
    LoadState present_;
};

} // namespace pricemark
