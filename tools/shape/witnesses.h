#pragma once

#include <optional>
#include <vector>

#include "common/text/address.h"
#include "receiver/measures/far_clock.h"

namespace pricemark {

/// A round trip from the line's device to a far host and back, with no queue of this host's in it.
struct WireTrip {
    pm_address host{};
    Seconds time{}; ///< of the answer
    TripRange range = {};
    /// When the answer left, in microseconds on a clock of that host's, and a number that tells its clocks apart.
    std::optional<std::uint32_t> stamp = {};
    std::uint32_t clock = 0;
};

/// The line's wait of the moment, from the round trips to far hosts. It is quick where FarTrips is careful, since the
/// shaper puts each queue to the test.
///  1. A host's wait is its round trip above its least.
///  2. A queue that a host had while another showed the line calm is that host's own.
///  3. A queue counts as far as two hosts show it, or two trips to one with which nearly all the traffic is.
///  4. A far clock says how much of it is on the way in, within what the round trip allows.
class LineWitnesses {
public:
    static constexpr std::size_t most = 64;

    struct Reading {
        Seconds sent_at{};
        Seconds time{};
        Seconds wait{};
        Seconds jitter{}; ///< about its whole range
        std::optional<double> inward_share = {};
    };

    /// Returns the line's wait, if this trip tells it. `is_main`: nearly all the traffic is with its host.
    std::optional<Reading> see(const WireTrip& trip, bool is_main);
    /// Takes the waits that they show now for distance.
    void settle();

private:
    struct Clock {
        std::uint32_t id = 0;
        std::uint32_t stamp = 0;
        Seconds time = -endless;
        Seconds began_at{};
        Seconds ahead{};     ///< by how much it has gained on ours since then
        Seconds inward{};    ///< the wait,
        bool is_set = false; ///< which is known only once the round trip has had none
    };

    struct Witness {
        pm_address host{};
        Seconds floor{};
        Seconds lately{}; ///< its least round trip of the last moment
        Seconds lately_at{};
        Seconds trip{};
        Seconds exact{};   ///< the last that was no range,
        Seconds move{};    ///< and its difference from the one before
        Seconds jitter{};  ///< the mean of the moves that were taken back at once
        Seconds outward{}; ///< its wait on the way there, where a clock tells
        Seconds time = -endless;
        Seconds queued_since = endless;
        std::array<Clock, 8> clocks = {};

        [[nodiscard]] Seconds wait() const { return std::max(trip - floor, Seconds()); }
        std::optional<Reading> take(const WireTrip& sample);
        void follow_jitter(Seconds newest);
        std::optional<Seconds> inward_wait(const WireTrip& sample);
    };

    Witness* known_witness(const WireTrip& trip);

    std::vector<Witness> all_;
    Seconds calm_at_ = -endless;       ///< when the last packet left that met no queue
    Seconds main_at_ = -endless;       ///< when the main host last told of the line
    std::optional<double> lent_share_; ///< by another's clock, since then
    Seconds before_{};                 ///< the wait of the last trip alone
    Reading last_ = {-endless, -endless};
};

} // namespace pricemark
