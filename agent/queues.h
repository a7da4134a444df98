#pragma once

#include <functional>

#include "agent/qdisc.h"

namespace pricemark {

/// Packets that wait together and drain at one rate.
struct Queue {
    std::uint32_t handle = 0;
    QueueCounters counters;
    /// Unknown without a shaper. They differ for an htb class that may borrow.
    std::optional<BitRate> least_rate;
    std::optional<BitRate> most_rate;
};

struct LinkQueues {
    std::string kind;
    std::vector<Queue> queues; ///< the link's price is the highest of theirs
    std::string problem;       ///< why there are none, as the end of a sentence that starts with the link's name
    std::string remedy = {};   ///< a sentence, if there is one
};

/// Finds the queues to price among one link's qdiscs. `classes` is called only if there is an htb.
LinkQueues find_queues(const std::vector<Qdisc>& qdiscs, const std::function<std::vector<Qdisc>()>& classes,
                       std::optional<std::uint32_t> chosen_class);

} // namespace pricemark
