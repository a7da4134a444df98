#pragma once

#include <vector>

#include "common/text/units.h"

namespace pricemark {

/// What the flows in one queue get.
struct Shares {
    BitRate fair;    ///< the mean of the busy ones
    BitRate usual;   ///< the median, without those that send next to nothing
    double part = 1; ///< `fair` over what they all get, which still holds when the capacity has changed
    BitRate highest = {};

    /// There must be a rate.
    static Shares of(std::vector<BitRate> rates);
};

} // namespace pricemark
