#include "receiver/marks/counts.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace pricemark {
namespace {

constexpr double proof = 12; // nats, which chance reaches less than once in 100,000 times
/// The least share in a level stretch of the curve, over that in the one before. The end of a burst gives a third.
constexpr double nearly_level = 2.0 / 3;

/// The likeliest share. A question to half of the ids is marked half as often, if one link at a time is above it.
double share_in(const Counts::Band& band)
{
    const double all = band.asked + band.half_asked;
    const double marks = band.marked + band.half_marked;
    const double middle = 2 * all + marks - (band.half_asked - band.half_marked);
    return all > 0 ? (middle - std::sqrt(std::max(middle * middle - 8 * all * marks, 0.0))) / (2 * all) : 0;
}

double log_likelihood(double marked, double asked, double share)
{
    constexpr double never = 1e-9;
    share = std::clamp(share, never, 1 - never);
    return marked * std::log(share) + std::max(asked - marked, 0.0) * std::log1p(-share);
}

/// The bands that end above one price, and not above another.
Counts::Band sum_between(const Counts& counts, double low, double high)
{
    Counts::Band sum;
    for (std::size_t i = 0; i < PM_BANDS; i++)
        if (const double end = start_of_band(i + 1); end > low && end <= high)
            sum.add(counts.bands[i]);
    return sum;
}

} // namespace

double start_of_band(std::size_t band)
{
    static const auto starts = [] {
        std::array<double, PM_BANDS + 1> all{};
        all.back() = 1;
        for (std::uint32_t threshold = PM_FULL_SCALE; threshold-- > 0;)
            all[pm_band_number(threshold)] = double(threshold) / PM_FULL_SCALE;
        return all;
    }();
    return starts[band];
}

void Counts::Band::add(const Band& other, float weight)
{
    asked += weight * other.asked;
    marked += weight * other.marked;
    half_asked += weight * other.half_asked;
    half_marked += weight * other.half_marked;
}

void Counts::add(const Counts& other, double weight)
{
    for (std::size_t i = 0; i < PM_BANDS; i++)
        bands[i].add(other.bands[i], float(weight));
    for (const bool marked : {false, true}) {
        answers[marked] += weight * other.answers[marked];
        thresholds[marked] += weight * other.thresholds[marked];
    }
    blind += weight * other.blind;
    flips += weight * other.flips;
    highest = std::max(highest, other.highest);
    segments += weight * other.segments;
    marked_segments += weight * other.marked_segments;
}

Counts::Band Counts::total() const
{
    Band sum;
    for (const Band& band : bands)
        sum.add(band);
    return sum;
}

// Neighbours that are out of order are pooled until none are. A band that was never asked joins the pool before it.
Curve::Curve(const Counts& counts)
{
    struct Pool {
        Counts::Band sum;
        std::size_t first;
        double share;
    };
    std::array<Pool, PM_BANDS> pools{};
    std::size_t size = 0;
    for (std::size_t i = 0; i < PM_BANDS; i++) {
        if (counts.bands[i].asked + counts.bands[i].half_asked == 0)
            continue;
        Pool pool = {counts.bands[i], size > 0 ? i : 0, share_in(counts.bands[i])};
        for (; size > 0 && pools[size - 1].share < pool.share; size--) {
            pool.sum.add(pools[size - 1].sum);
            pool = {pool.sum, pools[size - 1].first, share_in(pool.sum)};
        }
        pools[size++] = pool;
    }
    for (std::size_t i = 0; i < size; i++)
        std::fill(shares_.begin() + long(pools[i].first), shares_.end(), pools[i].share);
}

// The share at an edge between two bands is nearer to that of the flatter side. So a steady price is one step, at the
// place within its band that gives the band its share.
std::array<Curve::Step, PM_BANDS + 1> Curve::steps() const
{
    const auto share = [&](int band) {
        return band < 0 ? 1 : std::min(shares_[std::min<std::size_t>(band, PM_BANDS - 1)], 1.0);
    };
    const auto edge_below = [&](int band) {
        const double left = share(band - 2) - share(band - 1);
        const double right = share(band) - share(band + 1);
        return band == 0 ? 1 : std::lerp(share(band - 1), share(band), left + right > 0 ? left / (left + right) : 0.5);
    };
    std::array<Step, PM_BANDS + 1> steps{};
    for (int band = 0; band < int(PM_BANDS); band++) {
        const double after = edge_below(band + 1);
        const double fall = edge_below(band) - after;
        steps[band] = {
            std::lerp(start_of_band(band), start_of_band(band + 1), fall > 0 ? (share(band) - after) / fall : 0),
            std::max(fall, 0.0)};
    }
    steps.back() = {1, share(PM_BANDS)};
    return steps;
}

Truth judge(const Counts& counts)
{
    constexpr double least_marks_to_refute = 32;
    const auto [unmarked, marked] = counts.answers;
    if (std::min(unmarked, marked) <= 0)
        return Truth::unknown;
    // By chance, thresholds are spread evenly under both marks, with a variance of 1/12.
    const double apart = counts.thresholds[0] / unmarked - counts.thresholds[1] / marked;
    const double pairs = 1 / (1 / unmarked + 1 / marked);
    double evidence = 6 * pairs * apart * std::abs(apart);
    // A queue that is either empty or beyond the full scale fails that, but its marks come in runs.
    const double share = marked / (marked + unmarked);
    if (const double by_chance = 2 * share * (1 - share), all = marked + unmarked; counts.flips < by_chance * all / 2)
        evidence +=
            log_likelihood(counts.flips, all, counts.flips / all) - log_likelihood(counts.flips, all, by_chance);
    if (evidence >= proof)
        return Truth::proven;
    // A burst that just reaches the full scale gives over twice this, and a lower one leaves the top band unmarked.
    const bool is_flat = evidence < pairs / 10 && (counts.bands.back().marked > 0 || evidence < -proof / 2);
    return is_flat && std::min(unmarked, marked) >= least_marks_to_refute ? Truth::refuted : Truth::unknown;
}

bool has_plateau(const Counts& counts, double highest)
{
    const Counts::Band third_quarter = sum_between(counts, highest / 2, highest * 3 / 4);
    const Counts::Band fourth_quarter = sum_between(counts, highest * 3 / 4, highest);
    return third_quarter.marked + fourth_quarter.marked >= 64 &&
           share_in(fourth_quarter) >= share_in(third_quarter) * nearly_level;
}

} // namespace pricemark
