#pragma once

#include "receiver/estimation_settings.h"

namespace pricemark {

/// What a path's measures and its marks have counted over one span, so that the two can be compared.
struct Stretch {
    struct Delays {
        double count = 0;
        Seconds mean{};
        Seconds doubt{}; ///< how much more the mean may be
    };

    Seconds length{};
    std::array<Delays, PM_METHODS> delays{};
    double segments = 0;
    double lost = 0;
    double capable = 0; ///< packets that are ECT or CE
    double ce = 0;
    double samples = 0;
    double answers = 0;
    double marked = 0;
    double mean_marked = 0; ///< threshold, as a price
};

} // namespace pricemark
