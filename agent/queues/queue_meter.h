#pragma once

#include "agent/queues/layout.h"
#include "agent/queues/shares.h"

namespace pricemark {

/// What a queue did between two readings. Packets are counted as on the wire, so a large one counts as its segments.
struct QueueSample {
    Seconds interval{};
    double backlog_bytes = 0; ///< at the end
    double arrived_bytes = 0; ///< including what was dropped
    double sent_bytes = 0;
    double sent_packets = 0;
    double dropped_packets = 0;
    double owed_bytes = 0;             ///< sent already, but still to be waited for
    std::optional<Shares> shares = {}; ///< if its flows have lately been counted
    unsigned mtu = 1500;
    double saved_bytes = 0; ///< that its shaper would now let through at once
};

/// Turns one queue's counters into samples, and measures how fast it drains.
class QueueMeter {
public:
    /// The first reading, and one after the counters were reset, give a sample with only a backlog.
    /// `offered` is a running count of the packets that came to the queue, if there is one.
    /// With `are_all_small`, a drop is one packet. Else its segments are estimated, and noise can only add to them.
    QueueSample read(const QueueCounters& counters, Seconds time, std::optional<std::uint64_t> offered = {},
                     bool are_all_small = false);

    /// To be called before each reading. What was measured under another shaping says nothing of this one.
    void follow_limits(const RateLimits& limits);

    /// On average, half of the packet that a shaper sent last has yet to be paid for.
    [[nodiscard]] double owed_bytes(const Queue& queue) const;

    /// The measured rate within the shaper's limits, or the shaper's ceiling while there is no measurement.
    [[nodiscard]] std::optional<BitRate> drain_rate(const Queue& queue) const;
    /// Whether a queue stands though no shaper holds it back, so that the device must be full.
    [[nodiscard]] bool is_held_back(const Queue& queue) const
    {
        return is_slower_than_shaper(queue) && !was_throttled_;
    }

private:
    /// The rate over unbroken spells in which some condition holds.
    class Spells {
    public:
        explicit Spells(Seconds shortest) : shortest_(shortest) {}

        /// Gives a rate at the end of each spell that is long enough.
        std::optional<BitRate> add(const QueueSample& sample, bool holds);

    private:
        Seconds shortest_;
        QueueSample sum_;
    };

    /// Of what a shaper charges for, the share that is the packets themselves.
    [[nodiscard]] double payload_share(const Queue& queue) const;
    [[nodiscard]] bool is_slower_than_shaper(const Queue& queue) const;
    double segments_dropped(const QueueSample& sample, double growth, std::optional<std::uint64_t> offered);
    void measure_rate(const QueueSample& sample, double backlog_before);

    std::optional<QueueCounters> last_;
    Seconds last_time_{};
    bool was_throttled_ = false; ///< since the reading before
    std::optional<std::uint64_t> last_offered_;
    double packet_bytes_ = 1514; ///< on the wire, lately
    double queued_packet_bytes_ = 1514;
    double unexplained_ = 0; ///< offered packets that have been neither sent, queued nor counted as dropped

    Spells seen_busy_{50ms};
    Spells never_empty_{200ms};
    Spells not_busy_{250ms};
    std::optional<BitRate> measured_;
    std::optional<BitRate> proven_; ///< measured while the queue cannot have been empty
    Seconds idle_for_{};
    std::pair<BitRate, BitRate> shaping_;
    double bucket_bytes_ = 0;
    double spent_bytes_ = 0; ///< of those. tbf does not tell them
};

} // namespace pricemark
