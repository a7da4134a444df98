#pragma once

#include <optional>

#include "receiver/measures/queueing.h"

namespace pricemark {

/// Parts a series of round trips into distance and queue.
///
/// A queue grows packet by packet, so what rises gradually is one. A longer route comes in one step, and is then as
/// flat as before. So the highest step since the queue was empty is on trial. It counts as distance while it explains
/// the round trip, unless that is restless or the step came with a load. Once it has been flat for a while, it is
/// settled.
class Rise {
public:
    /// What else is known at the time of a round trip.
    struct Signs {
        std::optional<Seconds> pressed_since = {}; ///< a load or a loss that began then goes on
        Seconds leeway{};                          ///< by how much it may vary with no queue
        Seconds borne_out = endless;               ///< how much of it is to be believed
        bool is_shared = false;                    ///< other connections have the same queue
        bool is_new_route = false;
    };

    /// For the first. Others have had a distance of `below`, or else that is the same.
    void begin(Seconds trip, Seconds below, Seconds time);
    void add(Seconds trip, Seconds time, const Signs& signs);
    /// Takes this for the last round trip, and all of it but `queue` for distance.
    void begin_again(Seconds trip, Seconds queue = 0s);

    [[nodiscard]] bool has_begun() const { return count_ > 0; }
    [[nodiscard]] Seconds distance() const;
    [[nodiscard]] Seconds queue() const { return std::max(believed_ - distance(), Seconds()); }
    /// The highest of the last few round trips.
    [[nodiscard]] Seconds high() const { return high_; }
    /// The mean difference between two round trips in a row.
    [[nodiscard]] Seconds noise() const { return noise_; }
    [[nodiscard]] bool is_on_trial() const { return step_ || jump_; }
    /// Whether a step within the series has been settled.
    [[nodiscard]] bool has_stepped() const { return has_stepped_; }

private:
    struct Step {
        Seconds height;
        Seconds top; ///< the distance, if none of it is queue
        Seconds at;
        /// The round trips before it. Few say little of what is usual, and a middlebox may answer the first.
        unsigned after;
        bool is_on_queue;
        bool is_clean; ///< far higher than the moves around it
        Seconds flat_since = at;
        Seconds lowest = endless; ///< of the last few round trips
        unsigned count = 0;
        std::uint16_t off = 0;   ///< a bit for each of the last that were not at `top`,
        std::uint8_t over = 0;   ///< or were well above it
        bool has_rested = false; ///< for its first few, so that what follows is on top of it
        bool is_rest = false;    ///< what a queue has left, which is as high as the queue was
        bool is_restless = false;
        bool is_pressed = false;
        bool is_queue = false;
    };

    void notice_jump(Seconds change, Seconds passed, Seconds queued, const Signs& signs);
    void notice_rest();
    /// Returns whether it is settled.
    bool try_step(Step& step, Seconds time, const Signs& signs) const;

    Seconds base_ = endless; ///< the distance, but for a step on trial
    Seconds last_{};
    Seconds believed_{}; ///< of that
    Seconds last_at_{};
    double slope_ = 0; ///< these two are of the last few
    Seconds unrest_{};
    Seconds peak_{};         ///< since the queue was empty
    Seconds highest_jump_{}; ///< likewise, on top of it
    Seconds high_{};
    Seconds high_at_{};
    Seconds noise_{};
    std::optional<Step> step_;
    std::optional<Step> jump_; ///< of the last round trip, which is a step if the next stays there
    unsigned count_ = 0;
    bool has_stepped_ = false;
};

} // namespace pricemark
