#include "lab/model/bbr.h"

#include <algorithm>

namespace pricemark {
namespace {

constexpr double starting_gain = 2.89;
constexpr std::array probing_gains = {1.25, 0.75, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0};

} // namespace

ModelBbr::ModelBbr(unsigned window, const pm_progress& progress, std::uint32_t least_rtt)
    : window_(window), least_rtt_(least_rtt / 1e6), least_rtt_at_(progress.now),
      first_rate_(window * 1e6 / progress.smoothed_rtt), round_start_(progress)
{}

double ModelBbr::best_rate() const
{
    return std::max(std::ranges::max(rates_), phase_ == Phase::starting ? first_rate_ : 0);
}

void ModelBbr::end_round(double rate)
{
    rates_[rounds_++ % rates_.size()] = rate;
    if (rate >= 1.25 * full_rate_) {
        full_rate_ = rate;
        full_rounds_ = 0;
    } else if (phase_ == Phase::starting && ++full_rounds_ == 3) {
        phase_ = Phase::draining;
    }
}

void ModelBbr::acknowledge(const pm_progress& progress, const pm_ack& ack, bool has_paused)
{
    is_timing_ = progress.now - least_rtt_at_ > 10'000'000;
    if (ack.rtt != 0)
        least_rtt_ = is_timing_ ? ack.rtt / 1e6 : std::min(least_rtt_, ack.rtt / 1e6);
    if (is_timing_ && ack.in_flight < 4)
        least_rtt_at_ = progress.now;
    const std::uint32_t span = progress.now - round_start_.now;
    const bool has_ended = span >= progress.smoothed_rtt;
    if (has_ended && !has_paused)
        end_round((progress.delivered - round_start_.delivered) * 1e6 / span);
    if (has_ended || has_paused)
        round_start_ = progress;
    const double in_path = best_rate() * least_rtt_;
    if (phase_ == Phase::draining && ack.in_flight <= in_path + 4)
        phase_ = Phase::probing;
    window_ = std::min(window_ + ack.segments, unsigned((phase_ == Phase::probing ? 2 : starting_gain) * in_path) + 4);
}

double ModelBbr::pace() const
{
    if (phase_ == Phase::probing)
        return probing_gains[rounds_ % probing_gains.size()] * best_rate();
    return best_rate() * (phase_ == Phase::starting ? starting_gain : 1 / starting_gain);
}

} // namespace pricemark
