#pragma once

#include <map>
#include <string>

#include "receiver/measures/queueing.h"

namespace pricemark {

/// A line with a long queue in each direction, the load on it, and what befalls it. It can be run in namespaces, or in
/// virtual time.
struct LinePlan {
    using Rates = std::map<Seconds, BitRate>; ///< from each time on, the first being 0

    enum class Harm : std::uint8_t {
        none,
        idle,         ///< the load pauses
        outage,       ///< the line loses every packet
        silence,      ///< it holds them all
        longer_route, ///< by 30 ms
        dead_ping,    ///< the first pinged host does not answer,
        lying_ping,   ///< or answers up to 200 ms late
        others_queue, ///< four flows of the provider's other customers share the line
    };

    std::array<Rates, 2> rates = {};        ///< by Way
    std::array<unsigned, 2> flows = {4, 0}; ///< likewise; all with one far host
    std::string control = "cubic";          ///< or bbr; or quic, which tells no round trips
    bool has_timestamps = true;
    unsigned pinged = 0;            ///< other far hosts
    bool do_pings_tell_time = true; ///< only in virtual time
    bool is_shaped = true;
    Seconds round_trip = 30ms;
    Seconds jitter = 200us; ///< only in virtual time
    Seconds buffer = 200ms; ///< at a direction's highest rate
    bool is_radio = false;  ///< the buffer is for its first rate, and it saves up for no bursts
    Harm harm = Harm::none;
    Seconds harm_from{};
    Seconds harm_until{};
    Seconds reading_period = 5ms;
    Seconds length = 20s; ///< of the load

    [[nodiscard]] BitRate rate_at(Way way, Seconds time) const
    {
        return std::prev(rates[way].upper_bound(std::max(time, Seconds())))->second;
    }
    [[nodiscard]] double buffer_bytes(Way way) const
    {
        const auto highest = std::ranges::max_element(rates[way], {}, &Rates::value_type::second);
        return (is_radio ? rate_at(way, 0s) : highest->second).bytes_in(buffer);
    }
    [[nodiscard]] bool has(Harm which, Seconds time) const
    {
        return harm == which && time >= harm_from && time < harm_until;
    }
};

} // namespace pricemark
