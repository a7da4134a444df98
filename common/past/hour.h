#pragma once

#include <array>
#include <unordered_map>

#include "common/past/moment.h"
#include "common/text/json.h"

namespace pricemark {

/// The mean and the peak delay of each second of the last hour, for the links or paths with the highest peaks.
class Hour {
public:
    static constexpr std::chrono::seconds span = 1h;
    static constexpr std::size_t most_kept = 64;
    static constexpr std::int64_t most_points = 360;

    void add(const std::string& key, const Moment& moment);
    /// The last `length` in equal steps, each with its mean and its peak, or nulls. No points if it is not kept.
    [[nodiscard]] Json json(const std::string& key, Seconds time, Seconds length) const;

private:
    struct Cell {
        float mean = NAN;
        float peak = NAN;
    };

    struct Series {
        std::array<Cell, span.count()> cells{};
        std::int64_t newest = 0; ///< second
        unsigned readings = 0;   ///< in that second

        void add(std::int64_t second, Cell reading);
        [[nodiscard]] Cell at(std::int64_t second) const;
        /// Of the seconds before `end`.
        [[nodiscard]] Cell over(std::int64_t end, std::int64_t seconds) const;
    };

    bool make_room(float peak, std::int64_t second);

    std::unordered_map<std::string, Series> kept_;
    std::vector<std::pair<float, std::string>> peaks_; ///< of those that are kept, highest first
    std::int64_t ranked_at_ = -1;
};

} // namespace pricemark
