#pragma once

#include "receiver/lines/far_trips.h"
#include "tools/analyze/connections.h"
#include "tools/shape/witnesses.h"

namespace pricemark {

/// Finds the round trips in the packets that pass the line's device: of TCP, of anyone's pings, and of peers' probes.
/// It does no I/O.
class WireTrips : NonCopyable {
public:
    WireTrips(std::uint16_t probe_port, std::function<void(const WireTrip&)> on_trip);

    void take(Way way, Seconds time, const pm_packet& packet, unsigned segments);

    /// What they say of the line, with the care that a figure for people needs.
    [[nodiscard]] const FarTrips& far_trips() const { return far_trips_; }
    /// Whether this host has lately answered a ping that asks for its time.
    [[nodiscard]] bool tells_time(const pm_address& host, Seconds time) const;

private:
    static constexpr std::size_t most_answering = 32;

    /// A ping or a probe, or its answer.
    struct Exchange {
        std::uint64_t id;
        bool is_answer;
        std::optional<std::uint32_t> stamp = {};
        Seconds held{}; ///< by the far host
    };

    struct Answering {
        pm_address host;
        Seconds time{};
        Seconds told_time_at = -endless;
        std::unique_ptr<Leg> leg = std::make_unique<Leg>();
    };

    [[nodiscard]] std::optional<Exchange> exchange_in(const pm_packet& packet, const pm_transport& transport) const;
    void take_note(const pm_note& note, const Leg& leg);
    void take_answer(const WireTrip& trip, std::uint8_t ttl);

    std::uint16_t probe_port_;
    std::function<void(const WireTrip&)> on_trip_;
    Connections connections_;
    std::array<std::pair<std::uint64_t, Seconds>, 1024> asked_{}; ///< by the hash of each
    std::uint64_t seed_;
    std::vector<Answering> answering_;
    FarTrips far_trips_;
};

} // namespace pricemark
