#pragma once

#include <random>
#include <vector>

#include "common/system/inside_hosts.h"
#include "common/text/json.h"
#include "common/text/units.h"

namespace pricemark {

/// A pair of hosts, or one host with many others, and its share of some sum.
struct Filler {
    Origin example;
    double share = 0;
    bool has_many_sources = false;
    bool has_many_destinations = false;

    [[nodiscard]] Json json() const;
};

Json json_of(const std::vector<Filler>& fillers);

/// Sums weights by pair of hosts in fixed memory. When it is full, a new pair joins the lightest, and one of the two is
/// drawn by weight to stand for both. Any group's sum is then right on average: Ting's unbiased space saving (2018).
class Tally {
public:
    static constexpr std::size_t most_pairs = 128;
    static constexpr double least_share = 0.05; ///< well above that of a pair which stands for others

    /// With a `memory`, weights fade by that time constant.
    // NOLINTNEXTLINE(bugprone-random-generator-seed): nothing hangs on its being hard to guess
    explicit Tally(Seconds memory = Seconds(INFINITY)) : memory_(memory) {}

    void add(const Origin& origin, double weight, Seconds time);
    void clear() { pairs_.clear(); }
    /// Those with least_share or more, the largest first.
    [[nodiscard]] std::vector<Filler> largest() const;

private:
    struct Pair {
        Origin example;
        double weight = 0;
    };

    Seconds memory_;
    Seconds faded_at_{};
    std::vector<Pair> pairs_;
    std::minstd_rand random_;
};

} // namespace pricemark
