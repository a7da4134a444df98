#pragma once

#include <array>
#include <cstdint>

#include "bpf/control/tenure.h"

namespace pricemark {

/// Enough of BBR to stand for a host's control that takes no notice of loss: it paces at the highest rate of its last
/// ten round trips, probes around that, and has two round trips' worth in flight at most. Every 10 s it lets its queue
/// drain, and times the path anew. Rates are in segments a second.
class ModelBbr {
public:
    /// Starts afresh, as on a socket that is given it.
    ModelBbr(unsigned window, const pm_progress& progress, std::uint32_t least_rtt);

    /// With `has_paused`, the present round trip says nothing of the path.
    void acknowledge(const pm_progress& progress, const pm_ack& ack, bool has_paused);
    [[nodiscard]] double pace() const;
    [[nodiscard]] unsigned window() const { return is_timing_ ? 4 : window_; }

private:
    enum class Phase { starting, draining, probing };

    void end_round(double rate);
    [[nodiscard]] double best_rate() const;

    Phase phase_ = Phase::starting;
    bool is_timing_ = false;
    unsigned window_;
    double least_rtt_; ///< seconds
    std::uint32_t least_rtt_at_;
    double first_rate_;
    pm_progress round_start_;
    std::array<double, 10> rates_{};
    unsigned rounds_ = 0;
    double full_rate_ = 0;
    unsigned full_rounds_ = 0;
};

} // namespace pricemark
