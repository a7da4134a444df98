#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/system/netlink.h"
#include "common/text/units.h"

namespace pricemark {

/// htb cannot do without a rate, so one of this or more stands for none.
inline constexpr BitRate beyond_any_link{1e12};

/// As the kernel keeps them: the 32-bit ones wrap.
struct QueueCounters {
    std::uint64_t sent_bytes = 0;
    std::uint32_t sent_packets = 0;
    std::uint32_t dropped_packets = 0; ///< here and in the backlog, a large (GSO) packet counts once
    std::uint64_t backlog_bytes = 0;
    std::uint32_t backlog_packets = 0;
    std::uint32_t throttles = 0; ///< times that a shaper has made a packet wait
};

/// How a shaper charges for a packet.
struct Framing {
    int overhead = 0;
    unsigned least_size = 0;
    bool in_atm_cells = false;
    bool charges_later = false; ///< it sends a packet at once, and makes the next ones wait
    Seconds bucket{};           ///< it saves up what it could have sent in this time

    [[nodiscard]] double charged_for(double bytes) const;
};

/// A qdisc, or a class of one.
struct Qdisc {
    std::string kind;
    std::uint32_t handle = 0;
    std::uint32_t parent = 0; ///< of a top class, its qdisc
    QueueCounters counters = {};
    std::optional<BitRate> rate = {};    ///< of a qdisc, its limit; of a class, what it is promised
    std::optional<BitRate> ceiling = {}; ///< of a class
    Framing framing = {};
    Seconds delay{}; ///< netem's, with its jitter
    Seconds jitter{};
    double paced_share = 0;          ///< of fq's backlog: held because its senders want it later
    std::uint32_t default_class = 0; ///< htb's and hfsc's
    bool has_one_flow_queue = false; ///< fq_codel or cake, set up so as not to tell flows apart
    bool is_l4s = false;             ///< it treats ECT(1) and ECT(0) differently
    bool is_offloaded = false;
    bool is_class = false;
    Seconds read_at{};
};

/// From an RTM_NEWQDISC or RTM_NEWTCLASS message.
Qdisc parse_qdisc(const nlmsghdr& message);

/// Whether the classes of such a qdisc are queues that an operator has set up, and not its flows or transmit queues.
bool has_classes(std::string_view kind);

/// All that is on one link, each list in order of parent.
struct QdiscTree {
    std::vector<Qdisc> qdiscs;
    std::vector<Qdisc> classes;

    void sort();
    /// Null if the link has none that holds packets.
    [[nodiscard]] const Qdisc* root() const;
};

/// Reads a class id as tc writes it, in hexadecimal: "1:10".
std::uint32_t parse_class_id(std::string_view text);
std::string format_class_id(std::uint32_t id);

} // namespace pricemark
