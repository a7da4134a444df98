#pragma once

#include "tests/support/models/model_tcp.h"

namespace pricemark::test {

/// The least and the most that a queue's mean was, over the spans that a reading at this time may be of.
std::pair<Seconds, Seconds> means_before(const OverTime& queue, Seconds time);
/// Within 15% or 2 ms of that.
bool is_near(Seconds shown, std::pair<Seconds, Seconds> truth);

/// Readings of seeded paths that mix odd clocks, pauses, NAT, reordering and route changes.
struct PathReadings {
    unsigned without_queue = 0;
    unsigned wrongly_slow = 0;
    unsigned wrongly_unknown = 0; ///< though nothing has changed for 15 s
    unsigned with_queue = 0;      ///< of 30 ms or more
    unsigned right = 0;
    unsigned wrongly_calm = 0;

    /// Returns what the path was like.
    std::string add(std::uint64_t seed);
    /// `changes` are the times after which it may be unknown for a while.
    void read(ModelTcp& tcp, const std::vector<Seconds>& changes);
    [[nodiscard]] std::string text() const;
};

/// Under 0.1% of the readings without a queue are slow, and 95% of those with one are right.
void expect_random_paths_right(std::uint64_t seeds, double least_right);

} // namespace pricemark::test
