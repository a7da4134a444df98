#include "tools/bandwidth/strategies.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace pricemark {
namespace {

/// The t for which 2^(t-1) < value <= 2^t.
int octave_of(std::int64_t value)
{
    return int(std::bit_width(std::uint64_t(value - 1)));
}

std::int64_t bottom_of(int octave)
{
    return (1LL << (octave - 1)) + 1;
}

std::int64_t bin(const Pinning& u)
{
    return (u.low + u.high + 1) / 2;
}

std::int64_t tcp(const Pinning& u)
{
    return u.low == 1 ? std::max<std::int64_t>((u.high + 1) / 2, 2) : u.low + 1;
}

/// Finds the octave from the top, then climbs in steps of 2^t / 2^(2^(m+1)), with m raised after each failure.
std::int64_t shrink(const Pinning& u)
{
    const int t = octave_of(u.high);
    if (u.low < bottom_of(t))
        return bottom_of(t);
    int exponent = 1; // 2^m
    while (2 * exponent <= t && u.high - u.low < 1LL << (t - 2 * exponent))
        exponent *= 2;
    return u.low + (1LL << std::max(t - 2 * exponent, 0));
}

/// Squares its way up until a trial fails, so that the cost depends on u and not on the upper limit.
std::int64_t unshrink(const Pinning& u)
{
    const int lowest = octave_of(u.low);
    const int highest = octave_of(u.high);
    if (lowest == highest)
        return shrink(u);
    if (u.failures == 0)
        return std::clamp<std::int64_t>(u.low * u.low, 2, u.high);
    return bottom_of((lowest + highest + 1) / 2);
}

template <std::int64_t (*Rule)(const Pinning&)>
Strategy plain(const Pinning& /*start*/, double /*alpha*/)
{
    return Rule;
}

Strategy good(const Pinning& /*start*/, double alpha)
{
    return [parts = 1 + std::sqrt(alpha)](const Pinning& u) {
        return u.low + std::max<std::int64_t>(1, std::int64_t(double(u.high - u.low) / parts));
    };
}

template <Strategy (*Solve)(const Pinning&, Cost), bool Severe>
Strategy optimal(const Pinning& start, double alpha)
{
    return Solve(start, {Severe, alpha});
}

} // namespace

const std::array<StrategyKind, 9> strategies = {{
    {"bin", 1 << 20, plain<bin>},
    {"tcp", 1 << 16, plain<tcp>},
    {"shrink", 1 << 16, plain<shrink>},
    {"unshrink", 1 << 16, plain<unshrink>},
    {"good", 1 << 20, good},
    {"expected-severe", 512, optimal<least_expected_cost, true>},
    {"expected-gentle", 512, optimal<least_expected_cost, false>},
    {"worst-severe", 128, optimal<least_worst_cost, true>},
    {"worst-gentle", 128, optimal<least_worst_cost, false>},
}};

double Cost::of(std::int64_t trial, std::int64_t threshold) const
{
    if (trial <= threshold)
        return double(threshold - trial);
    return severe ? double(threshold) : alpha * double(trial - threshold);
}

double search_cost(const Strategy& strategy, Pinning pinning, std::int64_t threshold, Cost cost)
{
    double total = 0;
    while (pinning.low < pinning.high) {
        const std::int64_t trial = strategy(pinning);
        total += cost.of(trial, threshold);
        pinning = pinning.after(trial, trial <= threshold);
    }
    return total;
}

} // namespace pricemark
