#pragma once

#include <functional>
#include <vector>

#include "receiver/measures/queueing.h"

namespace pricemark {

/// One direction of a line over a run, from the counters of its own queue.
class LineRecord {
public:
    struct Reading {
        Seconds time{};
        double sent_bytes = 0; ///< so far
        double backlog_bytes = 0;
        BitRate line;
        BitRate shaper{INFINITY};
    };

    struct Summary {
        double used = 0; ///< of what the line could have carried
        Seconds median{};
        Seconds p95{};
    };

    /// At even steps.
    void add(const Reading& reading) { readings_.push_back(reading); }

    [[nodiscard]] Summary between(Seconds from, Seconds until = endless) const;
    /// From then until the wait is under this for half a second; endless if it never is.
    [[nodiscard]] Seconds time_to_calm(Seconds from, Seconds wait) const;
    /// Likewise until the shaper has this share of the line's rate, as its mean over half a second.
    [[nodiscard]] Seconds time_to_rate(Seconds from, double share) const;
    /// The longest time for which it had less.
    [[nodiscard]] Seconds longest_under(double share) const;
    [[nodiscard]] const std::vector<Reading>& readings() const { return readings_; }

private:
    /// Of a packet that joined the queue at this reading.
    [[nodiscard]] Seconds wait_at(std::size_t index) const;
    [[nodiscard]] std::size_t index_of(Seconds time) const;

    std::vector<Reading> readings_;
};

} // namespace pricemark
