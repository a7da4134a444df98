#include "receiver/marks/flow_report.h"

#include <algorithm>
#include <numeric>

#include "common/protocol/flow_json.h"
#include "receiver/marks/estimate_json.h"

namespace pricemark {

FlowReport::FlowReport(const pm_flow& flow, std::shared_ptr<const pm_signals> its_signals, const FlowContext& context,
                       const EstimationSettings& settings, Clock clock)
    : key(flow.key),
      packets(std::accumulate(std::begin(flow.own.codepoints), std::end(flow.own.codepoints), std::uint64_t(0))),
      fault(pm_ecn_fault(flow.ecn.fault)), is_apart(pm_is_apart(&flow)), own_signals_(std::move(its_signals)),
      clock_(clock)
{
    const bool is_doubted = settings.shared.scheme.rule == PM_RULE_DMTM && flow.own.gauge.trust.verdict == PM_DOUBTED;
    const Truth truth = is_doubted ? context.truth : Truth::unknown;
    estimate = estimate_marks(flow.own, truth, settings, clock);
    if (const unsigned since = flow.cuts.guesses.unconfirmed; since > PM_SHORT_RUN && since < PM_UNCONFIRMED_FOR) {
        const double level = double(flow.confirmed) / PM_FULL_SCALE;
        constexpr double slack = PM_RUN_SLACK / double(PM_FULL_SCALE);
        if (std::abs(level - estimate.price) > slack / 2)
            unconfirmed = {level, std::max(level - slack, 0.0), std::min(level + slack, 1.0)};
        estimate.widen_to(unconfirmed.value_or(estimate));
    }
    is_in_lists = is_doubted && estimate.has_bounds() && (flow.lists.proven != 0 || pm_heads_are_suspect(&flow.lists));
    if (is_in_lists)
        estimate = flow.lists.proven != 0 ? Estimate().withheld(PathState::inconsistent, lists_reason)
                                          : present_price(flow.own.gauge);
    is_unsteady = is_doubted || estimate.is_mean;
    estimate = self_checked(estimate, own_signals_ ? own_signals_.get() : context.signals, settings.shared);
    if (own_signals_ && !pm_passes_check(&own_signals_->check))
        own_signals_.reset(); // they tell nothing, and a flood has thousands of such flows
    if (is_too_old(clock.since(flow.own.last_sample), settings))
        estimate = too_old(estimate, settings.shared);

    // The price of a flow that has ended is an old one, and must not pass for another route's.
    const Seconds usual_pause = 250ms + 2 * (flow.longest_pause * clock.tick);
    const Seconds behind = pm_ticks_since(flow.own.last_sample, context.path.marks.last_sample) * clock.tick;
    is_current = behind <= (is_apart ? std::max(usual_pause, settings.window) : usual_pause);
}

Json FlowReport::json(const EstimationSettings& settings) const
{
    Json flow = identify(key);
    flow["packets"] = packets;
    flow.update(price_json(estimate, settings.shared));
    flow.update(state_json(estimate));
    if (settings.shared.signals.any())
        flow["signals"] = read_signals(settings).json();
    return flow;
}

bool is_worth_reporting(const pm_flow& flow, Clock clock, Seconds idle)
{
    return flow.own.samples > 0 && clock.since(flow.last_seen) <= idle;
}

Json identify(const pm_flow_key& key)
{
    return flow_json(key.hosts.src, key.hosts.dst, key.id);
}

} // namespace pricemark
