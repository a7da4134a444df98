#pragma once

#include <algorithm>
#include <random>

#include "common/system/process.h"

namespace pricemark {

/// Paces a recurring job, so that it takes no more than a share of a core however much it has to do.
class CpuShare {
public:
    /// What it leaves unused over `saves_for` may be spent in a busy spell.
    CpuShare(Seconds period, double share, Seconds saves_for = 0s)
        : period_(period), share_(share), saves_for_(saves_for)
    {}

    template <typename Job>
    void run_if_due(Job job)
    {
        const Seconds time = now();
        if (time < due_)
            return;
        const Seconds cpu_time = thread_cpu_time();
        job();
        paid_until_ = std::max(paid_until_, time - saves_for_) + (thread_cpu_time() - cpu_time) / share_;
        // Uneven, so that it cannot fall in step with a queue that swings.
        due_ = time + std::uniform_real_distribution(1.0, 1.5)(random_) * std::max(period_, paid_until_ - time);
    }
    [[nodiscard]] Seconds due() const { return due_; }

private:
    Seconds period_;
    double share_;
    Seconds saves_for_;
    Seconds paid_until_{-INFINITY};
    Seconds due_{};
    std::minstd_rand random_{std::random_device()()};
};

} // namespace pricemark
