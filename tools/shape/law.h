/// The rate of one direction's shaper, from the line's wait.
///
///      open ── a long queue ──▶ draining ── it does not yield ──▶ sharing
///       ▲                        │    ▲ ◀── patience is over ───────┘ │
///       │                   calm │    │ a queue                       │ calm
///   no witness                   ▼    │                               │
///       └─────────────────────── rising ◀─────────────────────────────┘
///
/// While a queue stands, what the line delivers is its rate. So the shaper goes below that until the queue is gone, and
/// then rises until it is back. A queue that is still there at about half of that rate is not ours.
///
/// A true limit is found at the same rate each time. Jitter, bursts and a radio link are met at any rate, and would
/// talk it down. So the less its finds agree, the more queue it bears and the faster it rises.
#pragma once

#include <cmath>
#include <optional>

#include "common/text/units.h"

namespace pricemark {

inline constexpr BitRate unlimited{INFINITY};
/// A wait up to this is no queue.
inline constexpr Seconds calm_wait = 3ms;

struct ShapingLimits {
    BitRate least{200e3};
    BitRate most = unlimited;
    BitRate rest = unlimited; ///< while nothing is known

    bool operator==(const ShapingLimits&) const = default;
};

/// What is known of one direction of the line at a step.
struct Evidence {
    /// Over a short span in which a queue stood.
    struct Delivery {
        BitRate rate;
        double growth = 0; ///< of the wait, in seconds a second
    };

    Seconds passed{};          ///< since the last step
    BitRate sent;              ///< just now, on the line's side of the shaper
    bool is_loaded = false;    ///< lately, enough to have made a queue
    bool is_held = false;      ///< the shaper has just had all that it lets through, if only in a burst
    bool is_inward = false;    ///< so the shaper comes after the line, and can only slow the senders
    bool is_ambiguous = false; ///< the wait may be the other direction's
    bool has_turn = true;      ///< to rise, and to be blamed
    Seconds jitter{};          ///< by which a wait may seem longer than it is
    std::optional<Seconds> wait = {};
    std::optional<Delivery> delivered = {};
};

struct Shaping {
    enum class Phase : std::uint8_t { open, rising, draining, sharing };

    struct Drain {
        BitRate before;     ///< the rate when it began,
        Seconds calm_for{}; ///< and for how long that had risen
        Seconds mark{};     ///< the wait when it last moved far
        Seconds lasted{};
        Seconds lowest{};                 ///< of the waits well after the mark,
        Seconds rested{};                 ///< and for how long they have been near that
        std::optional<BitRate> line = {}; ///< what that carries, once the queue has stood for long enough to tell
    };

    Phase phase = Phase::open;
    BitRate rate = unlimited;
    BitRate usual = unlimited; ///< the most that the line has lately carried, once two finds have agreed
    BitRate found = unlimited; ///< by the last drain
    double unsteadiness = 0;   ///< from 0 while its finds agree, to 1
    Seconds jitter{};
    Drain drain = {};
    Seconds clock{};           ///< in this phase; while draining, since the mark
    Seconds unwitnessed{};     ///< these two under load
    Seconds doubted{};         ///< since it last had a limit to trust
    Seconds patience{};        ///< for which it leaves a queue to others
    bool was_distance = false; ///< this step has found that the wait is a longer route

    /// For want of a witness.
    [[nodiscard]] bool has_let_go() const;
    /// Above this a queue stands, so the line is busy.
    [[nodiscard]] Seconds standing_wait() const;
};

/// From a rate that the line is known to have had, or from nothing.
Shaping first_shaping(std::optional<BitRate> known, const ShapingLimits& limits);
Shaping next_shaping(Shaping state, const Evidence& evidence, const ShapingLimits& limits);

} // namespace pricemark
