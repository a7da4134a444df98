#pragma once

#include "bpf/receiver/estimators/path.h"
#include "common/protocol/shared_settings.h"
#include "common/text/address.h"

namespace pricemark {

enum class Estimator { adaptive, paper };

/// How marks become estimates: what the receiver, `analyze` and `sim` have in common.
struct EstimationSettings {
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
