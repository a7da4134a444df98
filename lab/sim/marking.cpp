#include "lab/sim/marking.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace pricemark {
namespace {

/// The thresholds that one packet asks about.
std::array<std::uint32_t, 3> three_thresholds(Variant variant, std::uint32_t threshold)
{
    if (variant == Variant::four_symmetric)
        return {threshold / 3, (PM_FULL_SCALE + threshold) / 3, (2 * PM_FULL_SCALE + threshold) / 3};
    return {threshold / 2, threshold, (PM_FULL_SCALE + threshold) / 2};
}

} // namespace

Trial::Trial(const MarkingModel& model, std::uint64_t number)
    : model_(model), estimation_(model.estimation.for_ticks(1s)), random_(model.seed << 32 ^ number),
      counter_(model.ids == IdOrder::from_one ? 0 : random_.bits())
{
    if (estimation_.wire.rule == PM_RULE_STRETCHED_REM)
        powers_ = powers_of(model.estimation.shared.phi);
    for (unsigned link = 0; link < model.links; link++) {
        double price = model.prices.empty() ? random_.uniform() : model.prices[link % model.prices.size()];
        if (model.mean_share > 0) {
            const double share = -model.mean_share * std::log1p(-price);
            highest_share_ = std::max(highest_share_, share);
            price = model.estimation.shared.mapping.price_of(share);
        }
        prices_.push_back(price);
        levels_.push_back(model.estimation.shared.level(price));
        if (estimation_.signals != 0)
            memberships_.push_back(pm_membership_of(link_ids_.emplace_back(std::uint16_t(random_.bits()))));
    }
}

std::uint32_t Trial::next_threshold()
{
    counter_ += model_.ids == IdOrder::strided ? model_.stride : 1;
    auto id = std::uint16_t(model_.ids == IdOrder::random ? random_.bits() : counter_);
    if (model_.ids == IdOrder::swapped)
        id = __builtin_bswap16(id);
    if (estimation_.signals == 0)
        return model_.estimation.shared.table.thresholds[id];
    question_ = model_.estimation.shared.questions[id];
    return question_.threshold;
}

bool Trial::mark(std::uint32_t threshold)
{
    pm_rule_input in{.level = 0, .threshold = threshold, .random = 0, .position = 0, .marked = false};
    for (unsigned link = 0; link < model_.links; link++) {
        in.level = levels_[link];
        // A model link has only a delay.
        if (estimation_.signals != 0 && question_.signal == PM_DELAY)
            in.level = pm_level_if_asked(in.level, &memberships_[link], question_.links);
        else if (estimation_.signals != 0)
            in.level = question_.signal == PM_ALWAYS ? PM_FULL_SCALE : 0;
        in.position = pm_position(&estimation_.wire, model_.ttl - link);
        in.random = pm_uses_probe_ids(&estimation_.wire) ? 0 : random_.bits();
        in.marked = pm_apply_rule(&estimation_.wire, &powers_, &in);
    }
    return in.marked;
}

void Trial::deliver(std::uint32_t threshold, bool marked)
{
    pm_sample sample{};
    sample.threshold = threshold;
    sample.segments = sample.shares_id = 1;
    sample.ttl = __u8(model_.ttl - (model_.links - 1));
    sample.marked = __u8(marked);
    sample.signal = question_.signal;
    sample.links = question_.links;
    if (pm_take_sample(&path_, nullptr, &estimation_, estimation_.wire.rule, nullptr, &sample, 0))
        pm_add_to_signals(&signals_, 1, &path_.marks.gauge, &estimation_, &sample, 0);
}

void Trial::send_packet()
{
    if (model_.process.kind != PriceProcess::Kind::fixed) {
        prices_[0] = model_.process.next(prices_[0], sent_, random_);
        levels_[0] = level_of(prices_[0], estimation_.wire, model_.estimation.shared.phi);
    }
    if (sent_++ % model_.burst == 0) {
        const std::uint32_t threshold = next_threshold();
        answers_.clear();
        if (model_.variant == Variant::none) {
            answers_.emplace_back(threshold, mark(threshold));
        } else if (model_.variant != Variant::stateless_tunnel) {
            for (const std::uint32_t each : three_thresholds(model_.variant, threshold))
                answers_.emplace_back(each, mark(each));
        } else {
            // The whole path is the tunnel. Its exit keeps a mark only if the outer answer implies the inner one.
            const std::uint32_t outer = random_.bits() >> 16;
            if (const bool marked = mark(outer); marked ? outer >= threshold : outer <= threshold)
                answers_.emplace_back(threshold, marked);
        }
    }
    if (model_.loss > 0 && random_.uniform() < model_.loss)
        return;
    const bool inverted = model_.wrong > 0 && random_.uniform() < model_.wrong;
    for (const auto& [threshold, marked] : answers_)
        deliver(threshold, marked != inverted);
}

double Trial::truth() const
{
    if (model_.mean_share > 0)
        return highest_share_;
    return estimation_.wire.rule == PM_RULE_DMTM ? std::ranges::max(prices_)
                                                 : std::accumulate(prices_.begin(), prices_.end(), 0.0);
}

std::optional<bool> Trial::names_a_worst_link() const
{
    if (!model_.estimation.shared.signals.has(Asked::bottleneck))
        return std::nullopt;
    const auto id = SignalReport(&signals_, estimate(), model_.estimation, {0, 1s}).bottleneck->link_id;
    if (!id)
        return std::nullopt;
    const auto link = std::ranges::find(link_ids_, *id);
    return link != link_ids_.end() && prices_[std::size_t(link - link_ids_.begin())] == std::ranges::max(prices_);
}

Estimate Trial::estimate() const
{
    Estimate estimate;
    estimate.upper = estimation_.wire.rule == PM_RULE_DMTM ? 1 : model_.links;
    estimate.price = estimate.upper / 2;
    if (path_.marks.samples > 0)
        estimate = estimation_.wire.rule == PM_RULE_DMTM
                       ? present_price(path_.marks.gauge)
                       : estimate_marks(path_.marks, Truth::unknown, model_.estimation, {0, 1s});
    estimate = self_checked(estimate, &signals_, model_.estimation.shared);
    if (model_.mean_share > 0)
        for (double* price : {&estimate.price, &estimate.lower, &estimate.upper})
            *price = model_.estimation.shared.mapping.share_of(*price);
    return estimate;
}

} // namespace pricemark
