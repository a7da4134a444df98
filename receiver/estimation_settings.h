#pragma once

#include <cmath>

#include "bpf/receiver/estimators/pipeline.h"
#include "common/protocol/shared_settings.h"
#include "common/text/address.h"

namespace pricemark {

enum class Estimator { adaptive, paper };

/// How to read the ticks in a path and its flows.
struct Clock {
    std::uint32_t now = 0;
    Seconds tick{};

    [[nodiscard]] Seconds since(std::uint32_t then) const { return pm_ticks_since(then, now) * tick; }
    [[nodiscard]] std::uint32_t ticks_in(Seconds time) const { return std::uint32_t(std::lround(time / tick)); }
};

/// How marks become estimates: what the receiver, `analyze` and `sim` have in common.
struct EstimationSettings {
    static constexpr Seconds usual_event_delay = 10ms; ///< TSval may tick that slowly

    SharedSettings shared;
    Estimator estimator = Estimator::adaptive;
    unsigned paper_batch = 10'000;
    Seconds window = 5s;
    unsigned plain_hops = 0;
    unsigned initial_ttl = 0; ///< 0 if unknown
    unsigned group_ipv4 = 32;
    unsigned group_ipv6 = 128;
    unsigned max_flows = 16'384;
    bool per_flow = false;
    bool measures = true;
    Seconds event_delay = usual_event_delay; ///< from which a path is slow

    /// The shared settings and the choice of estimator.
    void declare_estimator(Options& options);
    /// Those, and the options that concern real paths.
    void declare(Options& options);

    /// For the estimators in bpf/, on a clock with ticks of this length.
    [[nodiscard]] pm_estimation for_ticks(Seconds tick) const;
    /// An address, or its prefix if paths are grouped.
    [[nodiscard]] std::string label(const pm_address& address) const;
};

} // namespace pricemark
