#pragma once

#include <mutex>
#include <optional>
#include <vector>

#include "common/text/address.h"
#include "common/text/units.h"

namespace pricemark {

/// A limit on what a pod receives. Packets join its queue after the node's receiver has read their marks.
struct PodQueue {
    pm_address pod{};
    std::uint16_t link_id = 0;
    std::optional<double> price; ///< if all of its packets have the same
    Seconds wait{};
};

/// Takes those from the agent's thread to the receiver's.
class PodQueues {
public:
    void set(std::vector<PodQueue> queues)
    {
        const std::scoped_lock lock(mutex_);
        queues_ = std::move(queues);
        set_at_ = now();
    }

    [[nodiscard]] std::vector<PodQueue> get() const
    {
        const std::scoped_lock lock(mutex_);
        std::vector<PodQueue> queues = queues_;
        if (now() - set_at_ > 2s) // the agent has stalled
            for (PodQueue& each : queues)
                each.price.reset();
        return queues;
    }

private:
    mutable std::mutex mutex_;
    std::vector<PodQueue> queues_;
    Seconds set_at_{};
};

} // namespace pricemark
