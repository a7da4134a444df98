#pragma once

#include <mutex>

#include "receiver/lines/far_trips.h"

namespace pricemark {

/// What a line and its shaper tell each other, from their two threads.
class ShapedLine {
public:
    struct AtWire {
        int ifindex = 0;
        FarTrips::Common trips = {}; ///< timed beyond the shaper, so that its queue is no part of them
        bool is_pinging = false;     ///< so often that a host may limit its answers
    };

    void set(const AtWire& at_wire)
    {
        const std::scoped_lock lock(mutex_);
        at_wire_ = at_wire;
    }
    /// Nothing unless this is the shaped device.
    [[nodiscard]] std::optional<AtWire> at_wire_of(int ifindex) const
    {
        const std::scoped_lock lock(mutex_);
        return at_wire_.ifindex == ifindex ? std::optional(at_wire_) : std::nullopt;
    }

    /// The hosts of --ping that answer over this line.
    void set(std::vector<pm_address> pinged)
    {
        const std::scoped_lock lock(mutex_);
        pinged_ = std::move(pinged);
    }
    [[nodiscard]] std::vector<pm_address> pinged() const
    {
        const std::scoped_lock lock(mutex_);
        return pinged_;
    }

private:
    mutable std::mutex mutex_;
    AtWire at_wire_;
    std::vector<pm_address> pinged_;
};

} // namespace pricemark
