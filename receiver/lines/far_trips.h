#pragma once

#include <vector>

#include "common/text/address.h"
#include "receiver/measures/leg.h"

namespace pricemark {

/// The round trips through one line, by TCP, to peers and by ping. A queue is the line's if several far hosts show it,
/// and none shows less.
class FarTrips {
public:
    static constexpr std::size_t most = 64;
    static constexpr std::size_t most_of_one_host = 4;

    /// What they have in common, over both directions together.
    struct Common {
        std::size_t hosts = 0;
        Seconds queue{};        ///< that several show
        Seconds most = endless; ///< that all allow
        Seconds highest{};      ///< that any shows
        /// Of the queue, if the far hosts' clocks tell.
        std::optional<double> outward_share = {};
    };

    /// `leg` only tells it from the others.
    void see(const void* leg, const pm_address& host, const Leg::Reading& reading);
    [[nodiscard]] Common common(Seconds time) const;

private:
    /// Each figure is a mean of the last few readings.
    struct Witness {
        const void* leg;
        pm_address host;
        Seconds time = -endless;
        Seconds life{};
        Seconds proven{};
        Seconds risen{}; ///< which may also be a longer route
        Seconds most{};
        std::array<Seconds, 2> by_clock{}; ///< of the proven, in each direction

        [[nodiscard]] bool is_present(Seconds now) const { return now - time <= life; }
    };

    Witness* place_for(const void* leg, const pm_address& host, Seconds time);

    std::vector<Witness> all_;
};

} // namespace pricemark
