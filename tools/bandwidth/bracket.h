#pragma once

#include <cmath>

#include "common/text/json.h"
#include "tools/bandwidth/trains.h"

namespace pricemark {

/// The highest rate that has passed and the lowest that has failed, leaving out results that newer ones contradict.
struct Bracket {
    double lower = 0;
    double upper = INFINITY;

    explicit Bracket(std::span<const Train> trains)
    {
        for (auto train = trains.rbegin(); train != trains.rend(); ++train)
            if (const double rate = train->rate.bits_per_second; rate > lower && rate < upper)
                (train->passed ? lower : upper) = rate;
    }

    /// Nothing while they are too far apart for their middle to mean much.
    [[nodiscard]] std::optional<double> rate() const
    {
        return upper <= 1.5 * lower ? std::optional((lower + upper) / 2) : std::nullopt;
    }

    [[nodiscard]] std::string text() const
    {
        if (lower == 0 || std::isinf(upper))
            return lower == 0 ? "under " + to_string(BitRate{upper}) : "at least " + to_string(BitRate{lower});
        const std::string range = to_string(BitRate{lower}) + " to " + to_string(BitRate{upper});
        return rate() ? fmt::format("{} ({})", to_string(BitRate{*rate()}), range) : range;
    }

    [[nodiscard]] Json json() const
    {
        return {{"bits_per_second", or_null(rate())},
                {"lower", lower},
                {"upper", std::isinf(upper) ? Json() : Json(upper)}};
    }
};

} // namespace pricemark
