#include "receiver/balancing/weights.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace pricemark {
namespace {

constexpr double longer_by = 1.25; // than the shortest queue, and
constexpr Seconds margin = 5ms;    // this much more, is clearly longer
constexpr double first_cut = 0.15;
constexpr Seconds fall_time = 2.6s; // each changes a weight by a factor of e
constexpr Seconds creep_time = 50s;
constexpr Seconds rise_time = 22s;
constexpr Seconds compared_for = 5s; // a backend that is no longer asked for is no better choice
constexpr Seconds seen_after = 1s;   // a queue, from the weight that makes it

double risen(double from, Seconds lasted)
{
    return std::min(from * std::exp(lasted / creep_time + std::pow(lasted / rise_time, 6)), 1.0);
}

} // namespace

void Weights::Backend::follow(const Queue& queue, Seconds shortest, Seconds time)
{
    const Seconds newest = queue.delay + queue.suspected;
    const bool is_proven = queue.delay > longer_by * shortest + margin;
    const double excess = newest > 0s ? 1 - (longer_by * shortest + margin) / newest : 0; // as a share of the delay
    const Trend wanted = excess > 0 ? Trend::falling : Trend::rising;
    const bool is_draining = longer_by * newest < std::exchange(delay, newest);
    const Seconds passed = time - std::exchange(asked_at, time);
    if (std::exchange(trend, wanted) != wanted) {
        if (trend == Trend::falling)
            fitted = weight < 1
                         ? std::min(risen(from, std::max<Seconds>(lasted - seen_after, 0s)), (1 - first_cut) * weight)
                         : 0;
        lasted = 0s;
        from = trend == Trend::rising ? std::max(weight, fitted) : weight;
    } else if (trend == Trend::rising || (is_proven && !is_draining)) {
        lasted += passed;
    }
    if (trend == Trend::rising) {
        weight = risen(from, lasted);
        return;
    }
    // Where all paths are queued, each keeps a share by the ratio of their delays.
    const double lowest = std::max(double(least) / full, shortest / newest);
    const double cut = from * std::exp(-excess * (first_cut + std::pow(lasted / fall_time, 4)));
    weight = std::max(std::min(weight, cut), std::min(lowest, from));
}

std::optional<unsigned> Weights::weigh(const std::string& pool, const std::string& host, std::optional<Queue> queue,
                                       Seconds time)
{
    if (time >= next_sweep_) {
        std::erase_if(backends_, [&](const auto& each) { return time > each.second.asked_at + forgotten_after; });
        next_sweep_ = time + 1s;
    }
    if (!queue || (backends_.size() >= most_backends && !backends_.contains({pool, host}))) {
        backends_.erase({pool, host});
        return full;
    }
    Backend& backend = backends_.try_emplace({pool, host}, Backend{time, queue->delay}).first->second;
    Seconds shortest = queue->delay;
    double heaviest = 0;
    for (auto other = backends_.lower_bound({pool, ""}); other != backends_.end() && other->first.first == pool;
         ++other)
        if (&other->second != &backend && time <= other->second.asked_at + compared_for) {
            shortest = std::min(shortest, other->second.delay);
            heaviest = std::max(heaviest, other->second.weight);
        }
    backend.follow(*queue, shortest, time);
    // Only ratios count, so the heaviest has the full weight, and no pool is ever drained.
    const auto weight = unsigned(std::lround(full * backend.weight / std::max(heaviest, backend.weight)));
    backend.is_told = backend.is_told || queue->is_known || weight <= least;
    return backend.is_told ? std::optional(weight) : std::nullopt;
}

} // namespace pricemark
