#pragma once

#include <vector>

#include "receiver/measures/queueing.h"

namespace pricemark {

/// For how long a wait was how high, in bins that are 8% wide. It has at most 170, and few for a calm path.
class WaitSpread {
public:
    void add(Seconds wait, Seconds lasted);
    void add(const WaitSpread& other);

    [[nodiscard]] Seconds lasted() const { return lasted_; }
    /// These two need it to have lasted.
    [[nodiscard]] Seconds mean() const { return sum_ / lasted_.count(); }
    [[nodiscard]] Seconds quantile(double share) const;

private:
    struct Bin {
        float seconds = 0;
        float sum = 0;
    };

    std::vector<Bin> bins_;
    Seconds lasted_{};
    Seconds sum_{};
};

} // namespace pricemark
