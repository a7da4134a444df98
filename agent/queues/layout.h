#pragma once

#include <cmath>
#include <set>

#include "agent/queues/qdisc.h"
#include "common/text/trouble.h"

namespace pricemark {

/// How fast a queue can drain while it is busy.
struct RateLimits {
    BitRate least{INFINITY}; ///< below `most` for a class that borrows or yields
    BitRate most{INFINITY};  ///< infinite if nothing shapes it
    Framing framing = {};

    [[nodiscard]] bool is_shaped() const { return std::isfinite(most.bits_per_second); }
};

/// What is priced as one: a link, a transmit queue or a class. It points into a QdiscTree.
struct Queue {
    std::uint32_t id = 0;
    std::vector<const Qdisc*> parts = {};   ///< whose counters add up to its own
    std::vector<const Qdisc*> holders = {}; ///< the netems and fqs within it, which hold packets on purpose
    RateLimits limits = {};
    BitRate promised = {};     ///< to a class and those below it, which they get whatever its parents' limits
    bool drains_as_one = true; ///< else it can be slower than its limits merely because some classes are idle
};

/// How long netem holds the packets of a link.
struct DelayLines {
    Seconds least{};
    Seconds most{};
    bool can_be_told = true; ///< whether a packet's time in one can be told from its time in a queue
};

/// The queues of one link.
struct Layout {
    std::string kind;               ///< of the root qdisc
    std::vector<Queue> queues = {}; ///< the link as a whole, or its transmit queues; none if there is a problem
    std::vector<Queue> classes = {};
    std::uint32_t default_class = 0;
    bool is_one_fifo = true;
    bool leaves_are_fifos = true; ///< so that the statistics of its classes tell every wait
    bool paces = false;
    std::string l4s_kind = {};       ///< of a qdisc that treats ECT(1) and ECT(0) differently
    std::string offloaded_kind = {}; ///< of one whose queue is in the hardware. There are then no `queues`
    DelayLines delay_lines = {};
    Trouble problem = {};

    [[nodiscard]] bool holds_packets() const { return paces || delay_lines.most > 0s; }
};

/// `classes` gets each qdisc's leaf classes, and the inner ones in `named`. A `chosen` class stands for the whole link.
Layout lay_out(const QdiscTree& tree, std::optional<std::uint32_t> chosen = {},
               const std::set<std::uint32_t>& named = {});

} // namespace pricemark
