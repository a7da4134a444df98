#pragma once

#include <memory>

#include "bpf/receiver/estimators/flow.h"
#include "common/text/json.h"
#include "receiver/estimates/signal_report.h"

namespace pricemark {

/// One flow as users see it.
struct FlowReport {
    pm_flow_key key;
    Estimate estimate;
    std::uint64_t packets;
    pm_ecn_fault fault;
    bool is_apart;           ///< its marks have shown that its price is not its path's
    bool is_current = false; ///< it was still sending when its path last had a sample
    /// Where the sure marks put the price, if that is not where the guessed ones do.
    std::optional<Bounded> unconfirmed;
    std::shared_ptr<const SignalReport> signals; ///< null without --signals, since a scrape holds every flow

    /// `its_signals` is null without --signals.
    FlowReport(const pm_flow& flow, const pm_signals* its_signals, const pm_path& path,
               const EstimationSettings& settings, Clock clock);

    [[nodiscard]] Json json(const SharedSettings& shared) const;
};

/// Whether there is anything to report: a flow that never had a sample, or has been idle for `idle`, has not.
bool is_worth_reporting(const pm_flow& flow, Clock clock, Seconds idle);

/// src, dst, protocol, src_port, dst_port and dscp; the last three are null where they are not part of the flow's id.
Json identify(const pm_flow_key& key);

} // namespace pricemark
