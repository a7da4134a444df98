#pragma once

#include <memory>

#include "bpf/receiver/estimators/flow.h"
#include "common/text/json.h"
#include "receiver/marks/signal_report.h"

namespace pricemark {

/// What a flow takes from its path.
struct FlowContext {
    const pm_path& path;
    const pm_signals* signals; ///< null without --signals
    Truth truth;
};

/// One flow as users see it.
struct FlowReport {
    pm_flow_key key;
    Estimate estimate;
    std::uint64_t packets;
    pm_ecn_fault fault;
    bool is_apart;            ///< its marks have shown that its price is not its path's
    bool is_current = false;  ///< it was still sending when its path last had a sample
    bool is_unsteady = false; ///< its own price comes and goes, so routes are not why its path's does
    bool is_in_lists = false; ///< its marks are too evenly spaced for bursts, as if rx-gro-list had wiped the others
    std::optional<Bounded> unconfirmed; ///< where its price was, if only untested guesses say that it has moved

    /// `its_signals` is null but where pm_flows_have_signals.
    FlowReport(const pm_flow& flow, std::shared_ptr<const pm_signals> its_signals, const FlowContext& context,
               const EstimationSettings& settings, Clock clock);

    [[nodiscard]] Json json(const EstimationSettings& settings) const;
    [[nodiscard]] SignalReport read_signals(const EstimationSettings& settings) const
    {
        return {own_signals_.get(), estimate, settings, clock_};
    }

private:
    std::shared_ptr<const pm_signals> own_signals_;
    Clock clock_;
};

/// Whether there is anything to report: a flow that never had a sample, or has been idle for `idle`, has not.
bool is_worth_reporting(const pm_flow& flow, Clock clock, Seconds idle);

/// src, dst, protocol, src_port, dst_port and dscp; the last three are null where they are not part of the flow's id.
Json identify(const pm_flow_key& key);

} // namespace pricemark
