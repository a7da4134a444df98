#pragma once

#include "receiver/measures/device_load.h"
#include "receiver/measures/stretch.h"

namespace pricemark {

/// How much of a path's least round trip is known to be distance. Delays are measured above that least, which may
/// itself hide a queue. It does not if the delay was flat there, with no loss, and the devices were nearly idle.
class Floor {
public:
    /// `lately` is as it was counted, and ends with the path's last packet. `newer` is its second half.
    void learn(const Stretch& lately, const Stretch& newer, Idleness idleness);
    /// The same stretch, with the distance taken off its doubts.
    [[nodiscard]] Stretch applied_to(Stretch stretch) const;

private:
    Seconds least_trip_{INFINITY};
    Seconds distance_{};
    std::optional<bool> began_idle_;
    bool covers_old_connections_ = false; ///< whose handshakes were not seen, and which have floors of their own
};

} // namespace pricemark
