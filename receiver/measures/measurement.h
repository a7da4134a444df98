#pragma once

#include <optional>

#include "receiver/measures/queueing.h"

namespace pricemark {

/// A share of a path's packets.
struct Share {
    double some = 0;
    double of = 0;
    Seconds span{};    ///< in which they came
    double beyond = 0; ///< of `some`, after this host

    [[nodiscard]] double ratio() const { return some / of; }
    [[nodiscard]] Share up_to_here() const { return {std::max(some - beyond, 0.0), of, span}; }
};

/// What holds a transfer back.
enum class Limit : std::uint8_t { network, receiver, sender };
inline constexpr std::array limit_names = {"network", "receiver", "sender"};

/// What the receiver has measured of a path by itself, with no marks. What it cannot know is absent.
struct Measurement {
    static constexpr Seconds delay_span = 2s;
    static constexpr Seconds share_span = 5s;
    static constexpr Seconds longest_span = 30s;
    static constexpr double least_packets = 100; ///< for a share

    std::optional<Queueing> delay = {};
    std::optional<Share> loss = {};
    std::optional<Seconds> round_trip = {};
    std::optional<Seconds> least_round_trip = {};
    std::optional<BitRate> rate = {}; ///< of new data
    std::optional<Limit> limit = {};

    /// Whether it loses enough to slow TCP down much.
    [[nodiscard]] bool is_lossy() const { return loss && loss->ratio() >= 0.005 && loss->some >= 3; }
};

} // namespace pricemark
