#include "tools/probing/price_search.h"

#include <algorithm>

namespace pricemark {

unsigned PriceSearch::next_threshold() const
{
    constexpr unsigned oldest = 5;
    const unsigned middle = (low_ + high_) / 2;
    if (stride_ != 0)
        return stride_ > 0 ? std::min(low_ + stride_, middle) : unsigned(std::max(int(high_) + stride_, int(middle)));
    // An end of the scale needs no confirming.
    const unsigned low_age = low_ > 0 ? low_age_ + 1 : 0;
    const unsigned high_age = high_ < PM_FULL_SCALE ? high_age_ + 1 : 0;
    if (!is_settled() && std::max(low_age, high_age) <= oldest)
        return middle;
    return low_age > high_age ? low_ - 1 : high_;
}

void PriceSearch::add(unsigned threshold, bool marked)
{
    const int width = int(std::max(high_ - low_, 4 * resolution));
    const bool contradicts = marked ? threshold >= high_ : threshold < low_;
    low_age_++;
    high_age_++;
    if (contradicts) {
        contradictions_++;
        stride_ = marked ? width : -width;
        (marked ? high_ : low_) = marked ? PM_FULL_SCALE : 0;
    } else {
        stride_ = marked == (stride_ > 0) && std::abs(stride_) < int(PM_FULL_SCALE) ? 4 * stride_ : 0;
    }
    if (marked && threshold + 1 >= low_) {
        low_ = threshold + 1;
        low_age_ = 0;
    } else if (!marked && threshold <= high_) {
        high_ = threshold;
        high_age_ = 0;
    }
    if (is_settled())
        stride_ = 0;
    if (bounds().price())
        last_priced_ = bounds();
}

} // namespace pricemark
