#pragma once

#include <memory>

#include "bpf/receiver/measures/half.h"
#include "receiver/measures/floors.h"
#include "receiver/measures/rise.h"
#include "receiver/measures/scatter.h"
#include "receiver/measures/trip_tracker.h"

namespace pricemark {

/// What all connections to one address have in common.
struct FarHost {
    /// The last that one of them has proven.
    struct Queue {
        Seconds at = -endless;
        Seconds distance{};
        Seconds length{};
        std::optional<double> inward_share = {};
        const void* prover = nullptr;
    };

    Floors floors;
    Rise openings; ///< the first round trip of each, which is all that a short one has
    Queue queue;
    Seconds loaded_at = -endless; ///< when one was last enough to fill a queue
    Seconds calm_at = -endless;   ///< and when one was last at a sure floor
};

/// The way from here to one end of a connection, or to a peer, and back. It takes round trips, and gives the queue in
/// each direction.
///  1. Each round trip is a range on our own clock. Where that is wide, the far clock says where in it (TripTracker).
///  2. The series of them is parted into distance and queue (Rise, Scatter).
///  3. The distance may hide a queue too, until it is sure (Floors).
///  4. The far clock says in which direction the queue is. Else the host's other connections do, or the load.
class Leg {
public:
    struct Sample {
        Seconds time{};
        TripRange trip = {};
        pm_promptness promptness = PM_UNTIMED;
        std::optional<std::uint32_t> stamp = {}; ///< of the answer, on the far clock
        bool is_opening = false;                 ///< as in pm_trip
        std::uint8_t ttl = 0;
    };

    struct Surroundings {
        bool is_idle = false;  ///< this host's devices,
        bool is_clear = false; ///< or at least they are known to hold no queue
        bool is_lossy = false;
        bool talks = false; ///< the far end sends data, and so may hold an ACK back for that
        std::optional<Seconds> pressed_since = {};
        /// The direction with nearly all the data, and how soon that would fill a queue of two segments.
        std::optional<std::pair<Way, Seconds>> load = {};
    };

    struct Reading {
        Seconds time = -endless;
        std::array<Queueing, 2> ways = {};
        std::array<Seconds, 2> unseen = {}; ///< of their `most`, what no round trip has hinted at
        std::optional<Seconds> round_trip = {};
        std::optional<Seconds> least_round_trip = {};
    };

    explicit Leg(std::shared_ptr<FarHost> host = std::make_shared<FarHost>()) : shared_(std::move(host)) {}

    void take(Sample sample, const Surroundings& around);

    /// Nothing unless it is of the present.
    [[nodiscard]] const Reading* reading_at(Seconds time) const;
    [[nodiscard]] std::optional<Seconds> least_round_trip() const { return reading_.least_round_trip; }
    /// All of its round trip that is not proven to be queue.
    [[nodiscard]] Seconds distance() const { return is_timed_ && rise_.has_begun() ? rise_.distance() : endless; }
    [[nodiscard]] Seconds grain() const { return tracker_.clock().grain(); }
    [[nodiscard]] FarHost& host() const { return *shared_; }

private:
    void forget_trips();
    TripRange range_of(const Sample& sample);
    void check_handshake(TripRange& range, const Sample& sample);
    bool sift(const Sample& sample, TripRange range, bool is_narrow);
    void add_doubts(Seconds queue, Seconds late, const Surroundings& around);
    void follow(const TripTracker::Reading& tracked, const Sample& sample, const Surroundings& around);
    void look_for_floor(Seconds trip, Seconds distance, Seconds time, const Surroundings& around);
    [[nodiscard]] Seconds lowest_of_a_few(Seconds trip, Seconds time);
    [[nodiscard]] std::optional<double> inward_share(std::array<Seconds, 2> known, Seconds queue, Seconds time,
                                                     const Surroundings& around) const;
    void part(Seconds queue, const TripTracker::Reading& tracked, Seconds time, const Surroundings& around);
    [[nodiscard]] FarHost& known_host() const { return own_ ? *own_ : *shared_; }
    [[nodiscard]] Seconds band() const;
    [[nodiscard]] Seconds least() const { return is_timed_ ? least_ : 0s; }
    [[nodiscard]] Seconds floor() const;

    std::shared_ptr<FarHost> shared_;
    /// Until a round trip has been timed closely, there are only rises over an unknown one, which others cannot use.
    std::unique_ptr<FarHost> own_;
    TripTracker tracker_;
    Rise rise_;
    Scatter scatter_;
    Reading reading_;
    std::array<std::pair<Seconds, Seconds>, 2> before_ = {
        {{-endless, 0s}, {-endless, 0s}}}; ///< the times and round trips of the last two samples
    std::pair<Seconds, Seconds> limit_ = {-endless,
                                          endless}; ///< likewise the least of the late ones, while there are no others
    Seconds least_ = endless;                       ///< that our clock has allowed, since the last longer route
    Seconds opened_with_ = endless;                 ///< a round trip that had no load of this host's before it
    std::optional<Seconds> after_handshake_;        ///< the least since, until that bears the handshake out or not
    Seconds prompt_trip_{};                         ///< the last that no timer can have held
    Seconds last_trip_{};
    Seconds spikes_{}; ///< the height of those that have lately come and gone
    Seconds timed_at_ = -endless;
    Seconds narrow_at_ = -endless;    ///< when a round trip last did without the far clock,
    Seconds wide_at_ = -endless;      ///< and when one needed it
    Seconds level_{};                 ///< a round trip,
    Seconds level_since_{};           ///< and for how long all have been the same
    std::uint8_t prompt_answers_ = 0; ///< to lone segments, in a row
    std::uint8_t ttl_ = 0;
    bool is_timed_ = false;
    bool is_borrowed_ = false; ///< its queue, from the first round trips of others,
    bool has_joined_ = false;  ///< or from a connection that had it before this one began
    bool takes_three_ = false;
    bool was_outlier_ = false;
    bool was_opening_ = false;
};

} // namespace pricemark
