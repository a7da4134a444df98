#pragma once

#include "agent/laws/law.h"

namespace pricemark {

/// How the steering law stands towards traffic that may ignore its price. docs/control-design.md has a diagram.
enum class Sharing { steering, crowded, competing, trying };

struct LinkLoad {
    bool is_full = false;
    bool is_queued = false;
    bool has_dropped = false; ///< lately
    Seconds patience{};       ///< in which flows that heed the price would make room
};

/// A trial always ends: in `steering` if it has made room, else in `competing`.
Sharing next(Sharing state, Seconds in_state, const LinkLoad& load);

/// Keeps traffic that ignores the price from driving it up until the flows that heed it starve.
class Fairness {
public:
    struct Limits {
        double least = 0; ///< of the rate that the price allows, in bytes a second
        double most = INFINITY;
    };

    /// `allowed` is what the law would allow without limits.
    Limits follow(const QueueSample& sample, BitRate rate, bool is_queued, double allowed);

private:
    LinkLoad measure(const QueueSample& sample, BitRate rate, bool is_queued);
    void start_clock(const QueueSample& sample);
    [[nodiscard]] bool has_taken_room(const Shares& shares) const;

    Sharing state_ = Sharing::steering;
    Seconds in_state_{};
    double backlog_at_start_ = 0; ///< of that time
    FadingSum arrived_;
    FadingSum time_;
    Seconds since_drop_{INFINITY};
    double needed_ = INFINITY; ///< what the law allows, once a trial has shown that flows need less than a share
    double tried_ = 0;
    BitRate highest_before_trial_;
};

} // namespace pricemark
