#include "receiver/answer/whole_path.h"

#include <algorithm>
#include <cmath>

#include <fmt/core.h>

#include "receiver/marks/distribution.h"

namespace pricemark {
namespace {

bool has_no_agent(const MarksSay& marks)
{
    return marks.estimate.state == PathState::unpriced;
}

/// The most delay that the marks of a stretch allow their links. Marked thresholds are spread evenly below the price,
/// so twice their mean is the price while there was a queue, however seldom that was.
std::optional<Seconds> most_priced(const Stretch& stretch, const MarksSay& marks)
{
    const Estimate& estimate = marks.estimate;
    if (has_no_agent(marks))
        return 0s;
    if (estimate.state != PathState::ok || stretch.samples == 0 || !marks.shared.full_scale.is_time)
        return std::nullopt;
    if (marks.shared.scheme.rule != PM_RULE_DMTM)
        return Seconds(std::max(quantity_of(estimate, marks.shared),
                                marks.shared.quantity(std::max(estimate.upper, estimate.peak.value_or(0)))));
    const double count = std::max(stretch.marked, 1.0);
    const double by_mean = 2 * stretch.mean_marked * (1 + 2 / std::sqrt(3 * count)); // with two standard errors
    const double by_highest = estimate.peak.value_or(1) * (1 + 3 / count);           // with three gaps between them
    // Few probes may all miss a queue. One that moves is only as likely to be hit as its mean is high.
    const auto by_share = [](double marked, double asked) {
        return std::pow(std::sqrt(marked) + std::sqrt(3), 2) / asked;
    };
    const double if_moving = estimate.is_steady ? 0 : by_share(stretch.marked, std::max(stretch.answers, 1.0));
    const double price =
        std::max({estimate.upper, by_share(0, stretch.samples), std::min(std::max(by_mean, if_moving), by_highest)});
    return price < nearly_full ? std::optional(Seconds(marks.shared.quantity(price))) : std::nullopt;
}

/// Whether a link with an agent may have a queue that would drop packets or set CE.
bool may_have_priced_queue(const Stretch& stretch, const MarksSay& marks)
{
    constexpr double least_price = 0.01;
    if (has_no_agent(marks))
        return false;
    return !marks.estimate.has_price() || marks.estimate.price >= least_price ||
           stretch.marked > least_price * stretch.answers;
}

bool is_worth_a_word(const Share& share)
{
    constexpr double least_ratio = 0.001;
    constexpr double least_packets = 5;
    return share.some >= least_packets && share.ratio() >= least_ratio;
}

std::string in_words(Seconds delay)
{
    return FullScale{1, true}.format(delay.count());
}

} // namespace

WholePath::WholePath(const Measures& measures, Seconds end, const MarksSay& marks)
    : Measurement(measures.until(end)), spread(measures.spread()), has_price_(marks.estimate.has_price())
{
    for (const Seconds length : {longest_span, share_span})
        if (const Stretch stretch = marks.trail.last(length); stretch.capable >= least_packets)
            ce = {std::min(stretch.ce, stretch.capable), stretch.capable, length};
    compare_delay(measures, end, marks);
    compare_shares(marks);
    if (marks.path.marks.samples == 0) // with no marks at all, an agent may be anywhere
        findings.clear();
}

void WholePath::find(Part part, const std::string& words)
{
    is_unexplained[part] = true;
    findings.push_back({std::string("unexplained_") + part_names.at(part), words});
}

void WholePath::compare_delay(const Measures& measures, Seconds end, const MarksSay& marks)
{
    const Seconds tick = measures.grain;
    // A queue that has never been seen empty may still stand when its lower bound dips, so the past speaks then.
    for (const Seconds length : {delay_span, longest_span}) {
        const Stretch stretch = marks.trail.last(length);
        const auto measured = measures.delay(length, end);
        const auto priced = most_priced(stretch, marks);
        if (!delay || !measured || !priced)
            return;
        const Seconds left = std::max<Seconds>(measured->seen - measured->beyond - *priced, 0s);
        if (length == delay_span)
            unexplained = left;
        is_held_ = is_held_ || measured->seen > std::max(slack_for(0s), tick);
        if (left > std::max(slack_for(measured->seen), tick)) {
            const bool may_be_back = measured->seen > measured->least + slack_for(measured->least);
            const pm_wire usual = pm_usual_wire(PM_RULE_DMTM);
            const unsigned lesser_links = pm_position(&usual, measures.ttl) - 1;
            const bool may_be_priced = marks.shared.scheme.rule == PM_RULE_DMTM && left <= lesser_links * *priced;
            const bool has_priced_queue =
                marks.estimate.has_price() && Seconds(quantity_of(marks.estimate, marks.shared)) > slack_for(0s);
            is_mostly_elsewhere_ = !may_be_priced && !may_be_back && left > *priced;
            find(queue, fmt::format(
                            "{}{}{}{}, at {}{}", measured->is_lower_bound() ? "at least " : "", in_words(left),
                            has_priced_queue ? " more than the marks show" : "", length == delay_span ? "" : " of late",
                            may_be_priced ? "lesser links with agents or a link with no agent" : "a link with no agent",
                            may_be_back ? " or on the way back" : ""));
            return;
        }
        if (!delay->is_lower_bound())
            return;
    }
}

void WholePath::compare_shares(const MarksSay& marks)
{
    const auto was_queued = [&](const Share& share) {
        return may_have_priced_queue(marks.trail.last(share.span), marks);
    };
    const Share lost = loss ? loss->up_to_here() : Share();
    const bool is_queued = loss && was_queued(lost);
    // The signal is of the present, and says nothing against what was lost long ago.
    const bool is_past = lost.span > share_span && is_queued;
    const auto& signal = marks.report.of(Asked::loss);
    const bool is_signalled = signal && signal->value && marks.signals != nullptr;
    // The signal is of one second, and the share of several.
    const double most_signalled =
        is_signalled ? std::max(loss_at(highest_mark(marks.signals->others[PM_LOSS - 1])), signal->upper.value_or(0))
                     : 0;
    const bool has_other_loss = !is_past && is_worth_a_word(lost) && lost.ratio() > 2 * most_signalled;
    is_held_ = is_held_ || has_other_loss || (ce && is_worth_a_word(*ce));
    if (has_other_loss && (is_signalled || !is_queued))
        find(drops,
             fmt::format("{:.2g}% of packets are lost, by a policer or at a link with no agent", 100 * lost.ratio()));
    else if (has_other_loss && !has_price_ && delay && !delay->is_lower_bound() && delay->seen < slack_for(0s))
        find(drops,
             fmt::format("{:.2g}% of packets are lost with no queue, by a policer or at a link with a tiny buffer",
                         100 * lost.ratio()));
    if (ce && is_worth_a_word(*ce) && !was_queued(*ce))
        find(ce_marks,
             fmt::format("{:.3g}% of packets get CE, by a policer or at a link with no agent", 100 * ce->ratio()));
}

void WholePath::correct(SignalReport& signals) const
{
    const bool seems_calm = signals.bottleneck && signals.bottleneck->state == Bottleneck::State::calm;
    const bool is_any_unexplained = std::ranges::count(is_unexplained, true) > 0;
    // While the marks give no price, they cannot account for what holds the path back.
    const auto& spare = signals.of(Asked::spare);
    const bool claims_room = !has_price_ && spare && spare->lower > 0;
    if (!is_any_unexplained && !(is_held_ && (seems_calm || claims_room)))
        return;
    const auto withhold = [&](Asked signal) {
        if (auto& value = signals.of(signal); value && value->upper)
            value = {.state = "unknown"};
    };
    withhold(Asked::spare);
    if (is_unexplained[drops])
        withhold(Asked::loss);
    if (signals.bottleneck && (seems_calm || is_mostly_elsewhere_))
        signals.bottleneck = {is_any_unexplained ? Bottleneck::State::elsewhere : Bottleneck::State::unproven};
}

Json WholePath::json() const
{
    const auto ratio_of = [](const std::optional<Share>& share) { return share ? Json(share->ratio()) : Json(); };
    const auto seconds_of = [](const std::optional<Seconds>& time) { return time ? Json(time->count()) : Json(); };
    Distribution distribution = {spread.lasted()};
    if (spread.lasted() >= 1s) {
        distribution.mean = spread.mean().count();
        std::ranges::transform(Distribution::percentiles, distribution.values.begin(),
                               [&](int percent) { return spread.quantile(percent / 100.0).count(); });
    }
    return {{"delay_seconds", delay ? Json(delay->seen.count()) : Json()},
            {"unexplained_seconds", seconds_of(unexplained)},
            {"round_trip_seconds", seconds_of(round_trip)},
            {"least_round_trip_seconds", seconds_of(least_round_trip)},
            {"bits_per_second", rate ? Json(rate->bits_per_second) : Json()},
            {"limited_by", limit ? Json(limit_names.at(std::size_t(*limit))) : Json()},
            {"distribution", distribution.json()},
            {"loss_ratio", ratio_of(loss)},
            {"ce_ratio", ratio_of(ce)},
            {"method", delay ? Json(delay->is_round_trip ? "round_trip" : "one_way") : Json()},
            {"is_lower_bound", delay ? Json(delay->is_lower_bound()) : Json()},
            {"finding", sentence_of(findings)}};
}

} // namespace pricemark
