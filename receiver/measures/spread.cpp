#include "receiver/measures/spread.h"

#include <algorithm>

namespace pricemark {
namespace {

constexpr Seconds first_bin = 250us;
constexpr double bin_ratio = 1.08;
constexpr double last_bin = 169; // two minutes

} // namespace

void WaitSpread::add(Seconds wait, Seconds lasted)
{
    const auto bin =
        std::size_t(wait < first_bin ? 0 : std::min(1 + std::log(wait / first_bin) / std::log(bin_ratio), last_bin));
    bins_.resize(std::max(bins_.size(), bin + 1));
    bins_[bin].seconds += float(lasted.count());
    bins_[bin].sum += float(wait.count() * lasted.count());
    lasted_ += lasted;
    sum_ += wait * lasted.count();
}

void WaitSpread::add(const WaitSpread& other)
{
    bins_.resize(std::max(bins_.size(), other.bins_.size()));
    std::ranges::transform(other.bins_, bins_, bins_.begin(), [](Bin one, Bin more) {
        return Bin{one.seconds + more.seconds, one.sum + more.sum};
    });
    lasted_ += other.lasted_;
    sum_ += other.sum_;
}

Seconds WaitSpread::quantile(double share) const
{
    std::size_t bin = 0;
    for (double below = bins_.at(0).seconds; below < share * lasted_.count() && bin + 1 < bins_.size();)
        below += bins_[++bin].seconds;
    return Seconds(bins_[bin].sum / bins_[bin].seconds);
}

} // namespace pricemark
