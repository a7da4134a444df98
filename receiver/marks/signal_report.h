#pragma once

#include "bpf/receiver/estimators/signals.h"
#include "receiver/marks/bottleneck.h"
#include "receiver/marks/estimate.h"
#include "receiver/marks/history.h"

namespace pricemark {

/// One signal other than the delay, in its own unit.
struct SignalValue {
    const char* state = "too_few_samples"; ///< one of state_names, or "unknown" if no link of the path knows it
    std::optional<double> value = {};
    std::optional<double> lower = {};
    std::optional<double> upper = {};
    std::optional<Seconds> age = {}; ///< how long a change may have gone unnoticed, from how seldom it is asked for

    [[nodiscard]] Json json() const;
};

/// How each is exported: in the JSON under its name, and as pricemark_path_ and its `metric`.
struct SignalKind {
    Asked signal;
    const char* metric;
    const char* help;
};

inline constexpr std::array other_signals = {
    SignalKind{Asked::steering, "steering_price", "The highest steering price on the way."},
    SignalKind{Asked::spare, "spare_bytes_per_second",
               "The least unused rate of the links on the way that know theirs."},
    SignalKind{Asked::loss, "loss_ratio", "The highest share of packets that a link on the way drops."},
};

/// From bounds on a signal's price. It has a value only if they are close enough for one.
SignalValue value_of(Asked signal, const Bounded& price);

/// What a path's or a flow's marks say under --signals, beside its delay. A signal that is not asked for is absent.
struct SignalReport {
    std::array<std::optional<SignalValue>, other_signals.size()> others;
    std::optional<Bottleneck> bottleneck;

    /// With `signals` null, nothing is known. `delay` is self_checked().
    SignalReport(const pm_signals* signals, const Estimate& delay, const EstimationSettings& settings, Clock clock);
    SignalReport() = default;

    [[nodiscard]] std::optional<SignalValue>& of(Asked signal) { return others.at(std::size_t(signal) - 1); }
    [[nodiscard]] const std::optional<SignalValue>& of(Asked signal) const
    {
        return others.at(std::size_t(signal) - 1);
    }
    [[nodiscard]] Json json() const;
};

/// What a path's counts say of its marks; or under --signals, its self-check. `signals` may be null.
Truth truth_of(const History& history, const pm_signals* signals);

/// The estimate, with no price unless the self-check has passed. `signals` may be null.
Estimate self_checked(const Estimate& estimate, const pm_signals* signals, const SharedSettings& shared);

} // namespace pricemark
