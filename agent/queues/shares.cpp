#include "agent/queues/shares.h"

#include <algorithm>
#include <numeric>

namespace pricemark {

Shares Shares::of(std::vector<BitRate> rates)
{
    std::ranges::sort(rates, std::greater());
    double sum = 0;
    double busy = 0;
    // One with under a quarter of the others' mean is held back elsewhere, or has little to send.
    for (const auto& [rate] : rates) {
        if (4 * rate * busy < sum)
            break;
        sum += rate;
        busy++;
    }
    const auto notable =
        std::ranges::count_if(rates, [&](BitRate each) { return 32 * each.bits_per_second * busy >= sum; });
    const double all = std::transform_reduce(rates.begin(), rates.end(), 0.0, std::plus(),
                                             [](BitRate each) { return each.bits_per_second; });
    return {{sum / busy}, rates[std::size_t(notable / 2)], sum / busy / all, rates[0]};
}

} // namespace pricemark
