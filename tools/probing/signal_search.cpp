#include "tools/probing/signal_search.h"

#include <algorithm>

namespace pricemark {
namespace {

constexpr std::array searched = {Asked::spare, Asked::loss};
constexpr unsigned pairs_in_round = 4;
constexpr unsigned checks_to_be_sure = 3;

/// About 10% of either quantity.
bool is_sharp(Asked signal, const PriceBounds& bounds)
{
    return bounds.upper - bounds.lower <= (signal == Asked::spare ? 0.008 : 0.016);
}

} // namespace

std::vector<pm_asking> SignalSearch::next_round(const PriceBounds& delay)
{
    std::vector<pm_asking> round;
    if (!signals_.any())
        return round;
    round.push_back({0, PM_ALWAYS, PM_ANY_LINK});
    round.push_back({0, PM_NEVER_MARKED, PM_ANY_LINK});
    if (is_hurried_)
        return round;
    for (const Asked signal : searched) {
        if (!signals_.has(signal))
            continue;
        const Level& level = levels_[signal];
        const PriceBounds bounds = level.search.bounds();
        const unsigned threshold = level.sharp || level.search.contradictions() > 0
                                       ? level.search.next_threshold()
                                       : unsigned((bounds.lower + bounds.upper) / 2 * PM_FULL_SCALE);
        round.push_back({std::uint16_t(std::min(threshold, PM_FULL_SCALE - 1)), std::uint8_t(signal), PM_ANY_LINK});
    }
    if (signals_.has(Asked::bottleneck) && delay.price())
        ask_about_id(round, delay);
    return round;
}

/// Both halves of a pair are asked together, so that the mark on one shows the price of that moment.
void SignalSearch::ask_about_id(std::vector<pm_asking>& round, const PriceBounds& delay)
{
    answers_.clear();
    is_calm_ = delay.upper * PM_FULL_SCALE < 1.5 * PM_CALM_LEVEL;
    if (is_calm_)
        known_ = {};
    if (delay.lower * PM_FULL_SCALE < 1.25 * PM_CALM_LEVEL || delay.lower < 0.8 * delay.upper)
        return;
    for (unsigned i = 0; i < pairs_in_round; i++) {
        const unsigned first = 2 * next_pair_++ % PM_HALVES;
        for (const unsigned links : {first, first + 1})
            round.push_back({std::uint16_t(0.8 * delay.lower * PM_FULL_SCALE), PM_DELAY, std::uint8_t(links)});
    }
}

void SignalSearch::add(const pm_asking& question, bool marked)
{
    if (question.signal == PM_ALWAYS) {
        alive_ = marked ? alive_ + 1 : 0;
        was_silent_ = was_silent_ || !marked;
        silent_ = marked ? 0 : silent_ + 1;
    } else if (question.signal == PM_NEVER_MARKED) {
        (marked ? false_marks_ : clean_)++;
    } else if (question.signal == PM_DELAY) {
        add_id_answer(question.links, marked);
    } else {
        Level& level = levels_[Asked(question.signal)];
        level.search.add(question.threshold, marked);
        if (is_sharp(Asked(question.signal), level.search.bounds()))
            level.sharp = level.search.bounds();
    }
}

void SignalSearch::add_id_answer(unsigned links, bool marked)
{
    answers_[links] = marked;
    const auto other = answers_.find(links ^ 1);
    if (other == answers_.end() || (!marked && !other->second))
        return;
    // Two links of about one price fall into different halves every other time.
    if (marked && other->second) {
        rivalry_ = std::min(rivalry_ + 3, 12U);
        return;
    }
    rivalry_ -= unsigned(rivalry_ > 0);
    pm_add_equation(&known_, pm_equation_of(links, marked));
}

SignalSearch::Verdict SignalSearch::verdict() const
{
    if (!signals_.any())
        return Verdict::passed;
    if (false_marks_ > 0)
        return Verdict::inconsistent;
    if (silent_ > 0)
        return silent_ >= checks_to_be_sure ? Verdict::unpriced : Verdict::unproven;
    return alive_ >= (was_silent_ ? checks_to_be_sure : 1) && clean_ > 0 ? Verdict::passed : Verdict::unproven;
}

Bottleneck SignalSearch::bottleneck() const
{
    using enum Bottleneck::State;
    if (is_calm_)
        return {calm};
    if (rivalry_ >= 9)
        return {tied};
    if (known_.rank < PM_LINK_ID_BITS || known_.confirmed < checks_to_be_sure || rivalry_ > 3)
        return {};
    return {named, std::uint16_t(pm_solve(&known_))};
}

bool SignalSearch::is_done() const
{
    if (verdict() != Verdict::passed || !signals_.any() || is_hurried_)
        return verdict() != Verdict::unproven;
    return std::ranges::all_of(levels_, [](const auto& each) { return each.second.sharp.has_value(); }) &&
           (!signals_.has(Asked::bottleneck) || bottleneck().state != Bottleneck::State::unproven);
}

SignalReport SignalSearch::report() const
{
    const bool passed = verdict() == Verdict::passed;
    SignalReport report;
    for (const Asked signal : searched) {
        if (!signals_.has(signal))
            continue;
        SignalValue& value = report.others[std::size_t(signal) - 1].emplace();
        if (const auto found = levels_.find(signal); passed && found != levels_.end() && found->second.sharp) {
            const PriceBounds& bounds = *found->second.sharp;
            value = value_of(signal, {*bounds.price(), bounds.lower, bounds.upper});
        }
    }
    if (signals_.has(Asked::bottleneck))
        report.bottleneck = passed ? bottleneck() : Bottleneck();
    return report;
}

} // namespace pricemark
