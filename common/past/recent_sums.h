#pragma once

#include <deque>
#include <unordered_map>
#include <vector>

#include "common/past/sums.h"

namespace pricemark {

/// Sums the readings of those that have lately been worst: into steps to be stored, and into each of the last seconds.
class RecentSums {
public:
    static constexpr std::chrono::seconds span = 10min; ///< of the seconds
    static constexpr std::size_t most_kept = 64;

    void add(const std::string& name, const Moment& moment);
    /// What has been added since the last call. Two parts of one step add up.
    std::vector<Step> take_steps();
    /// Oldest first.
    [[nodiscard]] std::vector<Step> seconds_of(const std::string& name) const;
    [[nodiscard]] Seconds peak_since(const std::string& name, Seconds time) const;

private:
    struct Series {
        double rank = 0; ///< how bad it has been, fading
        Step untaken;
        std::deque<std::pair<std::int64_t, Sums>> seconds = {}; ///< on the monotonic clock
    };

    void begin_second(std::int64_t second);
    bool make_room(double rank);
    void add_to(Series& series, std::int64_t second, const Sums& sums, float share);

    std::unordered_map<std::string, Series> kept_;
    std::deque<Step> untaken_;
    std::int64_t second_ = 0;
    std::int64_t wall_ahead_ = 0; ///< of the monotonic clock, in seconds
    double lowest_rank_ = 0;      ///< or less
};

} // namespace pricemark
