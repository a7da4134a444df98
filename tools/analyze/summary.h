#pragma once

#include "common/past/events.h"
#include "receiver/answer/path_report.h"

namespace pricemark {

/// A path's wait over the whole of a capture.
class Summary {
public:
    /// What is known of it at one time, since the capture's start.
    struct Step {
        Seconds time;
        Wait wait;
        double lost; ///< segments so far
    };

    /// Notes a packet, and returns whether a step is due.
    bool see(Seconds time);
    /// `key` is that of its events.
    void add(const Step& step, const std::function<std::string()>& key, Events& events);
    /// Makes a report of its last moment that of all. `measures` may be null.
    void widen(PathReport& report, const Measures* measures) const;

    [[nodiscard]] Seconds start() const { return first_; }
    [[nodiscard]] Seconds duration() const { return last_ - first_; }

private:
    Seconds first_ = endless;
    Seconds last_ = -endless;
    Seconds stepped_at_ = -endless;
    Seconds queued_at_ = -endless;
    WaitSpread judged_;
    WaitSpread slow_;
    Wait worst_;
    Seconds bounded_{}; ///< of the slow time, that in which the figure was a lower bound
    double lost_ = 0;
};

} // namespace pricemark
