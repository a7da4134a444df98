#pragma once

#include <algorithm>
#include <string>

#include "common/past/moment.h"

namespace pricemark {

/// The readings of some stretch of time. Those of two stretches add up to those of both.
struct Sums {
    using Numbers = std::array<float, 8>; ///< the members, in their order

    float seconds = 0; ///< for which it was read,
    float timed = 0;   ///< and its wait was known
    float wait = 0;    ///< times that time
    float peak = 0;
    float bytes = 0;
    float packets = 0;
    float lost = 0;
    float down = 0; ///< seconds

    void add(const Sums& more, float share = 1)
    {
        for (const auto sum :
             {&Sums::seconds, &Sums::timed, &Sums::wait, &Sums::bytes, &Sums::packets, &Sums::lost, &Sums::down})
            this->*sum += share * more.*sum;
        peak = std::max(peak, more.peak);
    }

    [[nodiscard]] std::optional<double> mean_wait() const { return ratio(wait, timed); }
    [[nodiscard]] std::optional<double> peak_wait() const { return ratio(peak, timed > 0 ? 1 : 0); }
    [[nodiscard]] std::optional<double> loss() const { return ratio(std::min(std::max(lost, 0.F), packets), packets); }
    [[nodiscard]] std::optional<double> bits_per_second() const { return ratio(8 * bytes, seconds); }
    [[nodiscard]] std::optional<double> down_share() const { return ratio(std::min(down, seconds), seconds); }

private:
    static std::optional<double> ratio(double some, double of)
    {
        return of > 0 ? std::optional(some / of) : std::nullopt;
    }
};

/// One step of one series.
struct Step {
    static constexpr std::int64_t fine = 10; ///< seconds, as is the next
    static constexpr std::int64_t coarse = 600;

    std::string name;
    Subject subject = Subject::path;
    std::int64_t start = 0; ///< in seconds since 1970
    std::int64_t length = fine;
    Sums sums = {};
};

} // namespace pricemark
