#pragma once

#include <functional>

#include "tools/shape/law.h"
#include "tools/shape/wire_load.h"
#include "tools/shape/witnesses.h"

namespace pricemark {

/// Turns what passes the line's device into the rates of its two shapers. It does no I/O.
///
/// It gives each direction's law its evidence. A wait is a direction's if far clocks say so, or the other has no load.
/// Where neither tells, both drain it, and they take turns at rising, so that each finds its own limit.
class Governor {
public:
    static constexpr Seconds period = 20ms;
    using Law = std::function<Shaping(Shaping, const Evidence&, const ShapingLimits&)>;

    explicit Governor(Law law = next_shaping) : law_(std::move(law)) {}

    /// Has it shape a direction, afresh.
    void begin(Way way, const ShapingLimits& limits, std::optional<BitRate> known = {});
    /// Packets come in the order of their times, each before the trip that it ends.
    void pass(Way way, Seconds time, const pm_address& far_host, double bytes, unsigned segments = 1);
    void see(const WireTrip& trip);
    /// Call about once in a period.
    void step(Seconds time);

    [[nodiscard]] const Shaping& shaping(Way way) const { return sides_[way].shaping; }
    [[nodiscard]] const Evidence& evidence(Way way) const { return sides_[way].evidence; }
    /// The mean of the last few, without the line's wait.
    [[nodiscard]] Seconds round_trip() const { return round_trip_; }

private:
    struct Wait {
        Seconds sent_at;
        Seconds time;
        Seconds wait;
    };

    struct Side {
        std::optional<ShapingLimits> limits; ///< if it is shaped
        Shaping shaping;
        Evidence evidence;
        WireLoad load;
        std::deque<Wait> waits; ///< oldest first
        BitRate peak;           ///< of any second, fading
        Seconds loaded_at = -endless;
        Seconds used_at = -endless; ///< in full
    };

    void follow_load(Side& side, Seconds time, Seconds passed) const;
    [[nodiscard]] std::optional<Evidence::Delivery> delivered(Way way, Seconds time) const;

    Law law_;
    std::array<Side, 2> sides_;
    LineWitnesses witnesses_;
    pm_address main_host_{};
    double main_lead_ = 0; ///< its bytes less those of all others,
    double all_bytes_ = 0; ///< both fading
    Seconds stepped_at_ = -endless;
    Seconds directed_at_ = -endless; ///< when a far clock last told
    double inward_share_ = 0;        ///< by that
    Seconds round_trip_{};
    Seconds jitter_{};
    Way turn_ = outward;
};

} // namespace pricemark
