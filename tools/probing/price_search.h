#pragma once

#include <optional>

#include "bpf/wire.h"

namespace pricemark {

/// An interval that a price was found to be in.
struct PriceBounds {
    double lower = 0;
    double upper = 1;

    /// Nothing while the bounds are too far apart for their middle to mean much.
    [[nodiscard]] std::optional<double> price() const
    {
        return upper - lower <= 0.125 ? std::optional((lower + upper) / 2) : std::nullopt;
    }
};

/// Finds a DMTM price by choosing each threshold from the answers so far. It halves the interval that the price is
/// known to be in, asks about the interval's ends again as they age, and strides outward if one no longer holds.
class PriceSearch {
public:
    static constexpr unsigned resolution = 64; ///< levels: just under 0.001

    [[nodiscard]] unsigned next_threshold() const;
    void add(unsigned threshold, bool marked);

    [[nodiscard]] PriceBounds bounds() const { return {double(low_) / PM_FULL_SCALE, double(high_) / PM_FULL_SCALE}; }
    /// The latest bounds that gave a price, for a search that is stopped in the middle of a chase.
    [[nodiscard]] PriceBounds result() const { return last_priced_.value_or(bounds()); }
    [[nodiscard]] bool is_settled() const { return high_ - low_ <= resolution; }
    [[nodiscard]] unsigned contradictions() const { return contradictions_; }

private:
    unsigned low_ = 0;
    unsigned high_ = PM_FULL_SCALE;
    unsigned low_age_ = 0; ///< answers since that end was last confirmed
    unsigned high_age_ = 0;
    int stride_ = 0; ///< while the price is being chased; negative downward
    unsigned contradictions_ = 0;
    std::optional<PriceBounds> last_priced_;
};

} // namespace pricemark
