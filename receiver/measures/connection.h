#pragma once

#include <functional>

#include "receiver/measures/device_load.h"
#include "receiver/measures/neighbours.h"
#include "receiver/measures/sending.h"

namespace pricemark {

/// One TCP connection, from its notes. It has a leg to each end, and each direction's path is a part of both.
class TcpConnection {
public:
    /// What it is measured among.
    struct Scene {
        const DeviceLoad& load;
        Neighbours& neighbours;
        /// For an address, and the TTL that its packets come with.
        std::function<std::shared_ptr<FarHost>(const pm_address&, std::uint8_t)> host_at;
    };

    TcpConnection(const pm_note& first, const Scene& scene);

    /// Returns an entry for each side that sends data.
    std::array<std::optional<Measures::Entry>, 2> take(const pm_note& note, const Scene& scene);

    [[nodiscard]] std::uint32_t serial() const { return serial_; }
    /// Of the packets that side 0 sends.
    [[nodiscard]] const pm_flow_key& key() const { return key_; }
    [[nodiscard]] const pm_account& account(unsigned side) const { return ends_.at(side).sending.account(); }
    [[nodiscard]] Seconds grain(unsigned side) const { return ends_.at(side).leg ? ends_.at(side).leg->grain() : 0s; }
    /// Null until it has had a sample.
    [[nodiscard]] const Leg* leg(unsigned side) const { return ends_.at(side).leg.get(); }

private:
    struct End {
        Sending sending;          ///< of what it sends
        std::unique_ptr<Leg> leg; ///< from its first sample on
    };

    void time_leg(const pm_note& note, Seconds time, const Scene& scene);
    [[nodiscard]] Leg::Surroundings surroundings(unsigned side, Seconds time, const Scene& scene) const;
    [[nodiscard]] bool is_near(unsigned side) const;
    void add_legs(Measures::Entry& entry, unsigned sender, Seconds time) const;

    pm_flow_key key_;
    std::array<End, 2> ends_;
    std::uint32_t serial_;
    bool began_idle_;
};

pm_flow_key reversed(const pm_flow_key& key);

} // namespace pricemark
