#include "receiver/marks/trail.h"

#include <algorithm>

namespace pricemark {
namespace {

/// A count can step back a little, where two CPUs have raced to raise it.
double rise(std::uint32_t from, std::uint32_t to)
{
    return double(std::max(std::int32_t(to - from), 0));
}

} // namespace

Seconds Trail::between(const Reading& before, const Reading& after) const
{
    return pm_ticks_since(before.heard_at, after.heard_at) * tick_;
}

void Trail::read(const pm_path& path, Clock clock)
{
    tick_ = clock.tick;
    if (readings_.empty())
        readings_.push_back({.heard_at = path.added_at});
    const auto& codepoints = path.marks.codepoints;
    const Reading newest = {path.marks.last_sample,
                            std::uint32_t(codepoints[PM_ECT0] + codepoints[PM_ECT1] + codepoints[PM_CE]),
                            std::uint32_t(codepoints[PM_CE]),
                            std::uint32_t(path.marks.samples),
                            std::to_array(path.bands.answers),
                            path.bands.thresholds[1]};
    readings_.push_back(newest);
    // A reading goes once its neighbours are within a quarter of their age of each other.
    for (std::size_t i = readings_.size() - 2; i > 0; i--)
        if (between(readings_[i - 1], readings_[i + 1]) <= std::max<Seconds>(between(readings_[i + 1], newest), 2s) / 4)
            readings_.erase(readings_.begin() + long(i));
    while (between(readings_[1], newest) >= span)
        readings_.erase(readings_.begin());
}

Stretch Trail::last(Seconds length) const
{
    const Reading& after = readings_.back();
    const Reading& before = *std::find_if(readings_.rbegin(), readings_.rend() - 1,
                                          [&](const Reading& each) { return between(each, after) >= length; });
    Stretch stretch;
    stretch.capable = rise(before.capable, after.capable);
    stretch.ce = rise(before.ce, after.ce);
    stretch.samples = rise(before.samples, after.samples);
    stretch.marked = rise(before.answers[1], after.answers[1]);
    stretch.answers = stretch.marked + rise(before.answers[0], after.answers[0]);
    if (stretch.marked > 0) // the sum is of their high bytes
        stretch.mean_marked = (rise(before.marked_thresholds, after.marked_thresholds) / stretch.marked + 0.5) / 256;
    return stretch;
}

} // namespace pricemark
