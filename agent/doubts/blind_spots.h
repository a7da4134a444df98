#pragma once

#include <array>
#include <optional>
#include <vector>

#include "common/text/trouble.h"
#include "common/text/units.h"

namespace pricemark {

/// Running totals of what a link's qdisc has done.
struct Carried {
    double packets = 0;         ///< sent. A virtual machine's large packets count as none
    double bytes = 0;           ///< sent
    double queued_bytes = 0;    ///< of those, while a queue stood
    double held_back_bytes = 0; ///< and of those, while the device and no shaper made it stand
    double backlog_bytes = 0;   ///< now, with those that are held on purpose
};

/// All that has gone over a link, whether or not it passed the qdisc.
struct DeviceCounts {
    double packets = 0;
    double bytes = 0;
};

/// What three witnesses have counted of one link's traffic so far: its device, its qdisc and the marker.
struct Witnesses {
    Seconds time{};
    DeviceCounts device = {};
    Carried qdisc = {};
    double marker_count = 0; ///< at TC, the link's bytes; at XDP, the packets for all links
    double passed_over = 0;  ///< ECT packets for any link that the marker took to be out of scope or another link's
    bool has_priced = false; ///< whether it has given a packet the link's price since the reading before
};

/// What makes one cause likelier than another.
struct LinkKind {
    bool is_xdp = false;
    bool is_ifb = false;
    bool has_scope = true;
    bool hides_ring = true; ///< whether the device can hold much that its driver does not count
    std::optional<BitRate> rate = {};
};

/// Finds from the witnesses' counts whether the agent misses much of what a link does. It does no I/O.
class BlindSpots {
public:
    /// A span is judged once it has this many packets, and dropped if that takes too long.
    static constexpr double enough_packets = 100;
    static constexpr Seconds longest_span = 5s;
    /// A doubt ends with the first span that refutes it; or after this, if none can tell.
    static constexpr Seconds kept_for = 2min;

    /// To be called about once a second.
    void add(const Witnesses& now, const LinkKind& kind);
    [[nodiscard]] std::vector<Trouble> doubts(const LinkKind& kind) const;
    /// Whether the link has lately had much traffic, of which none got its price.
    [[nodiscard]] bool awaits_priced_packet() const { return awaits_priced_packet_; }

private:
    enum Spot { bypassed, unseen, out_of_scope, full_device, spots };

    struct Suspicion {
        unsigned spans_in_a_row = 0;
        Seconds until{};
    };

    void judge(const Witnesses& now, const LinkKind& kind);

    std::optional<Witnesses> start_; ///< of the span
    Seconds time_{};
    bool has_priced_ = false; ///< within the span
    bool awaits_priced_packet_ = false;
    std::array<Suspicion, spots> suspicions_{};
};

} // namespace pricemark
