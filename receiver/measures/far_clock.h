#pragma once

#include <vector>

#include "receiver/measures/queueing.h"

namespace pricemark {

/// A round trip, on our own clock.
struct TripRange {
    Seconds shortest{};
    Seconds longest = endless;

    [[nodiscard]] Seconds width() const { return longest - shortest; }
};

/// Says in which direction a round trip's queue is, from the times that the far end puts on its packets.
///
/// A packet's arrival less its time of sending moves with the queue on the way here, and with every fault of that
/// clock. So the clock counts only within what our own allows.
///  1. It keeps the corners of the last minute's course: a dozen points.
///  2. For the clock's rate it takes the one under which the two queues have moved least. The usual rates come first.
///  3. It follows the moves from point to point, and leaves out those that the round trips rule out.
class FarClock {
public:
    static constexpr double fastest_slew = 0.12;  ///< chrony's limit is 8%, and an odd clock may add 4
    static constexpr double usual_drift = 200e-6; ///< between two crystals

    struct Reading {
        Seconds trip{};
        std::array<Seconds, 2> known{}; ///< the parts of that, above the floor, that are known to be in each Way
        double rate_change = 0;         ///< as a share, since the last reading
    };

    /// Returns by how much the queue on the way here has grown since the last call, if the clock is to be believed.
    Seconds add(Seconds arrival, std::uint32_t stamp, TripRange trip);
    /// It must have a point. `least` is the least of these round trips, and `floor` what they would be with no queue.
    Reading read(Seconds least, Seconds floor);

    [[nodiscard]] bool has_moved() const { return points_.size() > 1; }
    /// Whether it has gone at about a usual rate.
    [[nodiscard]] bool is_usual() const;
    /// The steps in which it moves,
    [[nodiscard]] Seconds grain() const;
    /// and the most that it may seem to move by when it does not.
    [[nodiscard]] Seconds slack() const { return 2ms + grain(); }

private:
    struct Point {
        Seconds arrival;
        double ticks;
        TripRange trip;
    };

    struct Walk : Reading {
        Seconds moved{}; ///< both queues together, with a penalty for what cannot be
    };

    void thin_out();
    void choose_tick();
    [[nodiscard]] Seconds moved_under(Seconds tick) const;
    void step(Walk& so_far, const Point& from, const Point& to, Seconds tick) const;

    std::vector<Point> points_; ///< oldest first
    Walk settled_;
    Point settled_at_{};
    Point last_{};          ///< that was added
    Seconds slice_start_{}; ///< of the last point, which is the packet of that time that waited least
    Seconds tick_ = 1ms;    ///< on our clock
    Seconds least_{};
    Seconds floor_{};
    Seconds chosen_at_ = -endless;
    std::uint32_t stamp_ = 0;
    std::uint32_t step_ = 0; ///< in ticks, which all its moves are multiples of
};

} // namespace pricemark
