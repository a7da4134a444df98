#include "receiver/peers/course.h"

#include <cmath>
#include <cstring>
#include <numbers>

namespace pricemark {
namespace {

constexpr Seconds reading_period = 250ms;

/// From 0 to 1, and spread evenly over any run of counts.
double golden_place(unsigned count)
{
    return std::fmod(count * std::numbers::phi, 1);
}

} // namespace

ProbeRules::ProbeRules(const EstimationSettings& its_settings)
    : settings(its_settings), estimation(settings.for_ticks(tick)), ids(settings.shared),
      fingerprint(settings.shared.checksum())
{
    settings.per_flow = false;
    settings.measures = true; // that setting is for packets that pass
}

bool ProbeRules::reads_as(const ProbeRules& other) const
{
    static_assert(std::has_unique_object_representations_v<pm_estimation>);
    return fingerprint == other.fingerprint && std::memcmp(&estimation, &other.estimation, sizeof estimation) == 0;
}

Course::Course(const ProbeRules& rules, Seconds time) : rules_(&rules), timed_at_(time)
{
    measures_.arrives = true;
    pm_start_path(&path_, ProbeRules::clock_at(time).now);
    if (rules.settings.shared.signals.any())
        signals_ = std::make_shared<pm_signals>();
}

/// A steady price is asked just below itself, where every answer is a clue. Bursts need the table's own thresholds.
std::optional<ProbeIds::Choice> Course::ask_for_bottleneck(Seconds time)
{
    const EstimationSettings& settings = rules_->settings;
    if (!settings.shared.signals.has(Asked::bottleneck) || !pm_passes_check(&signals_->check))
        return std::nullopt;
    const Estimate delay = estimate_from_gauge(path_.marks.gauge, truth_of({}, signals_.get()), settings.window,
                                               ProbeRules::clock_at(time));
    if (!delay.has_price() || (delay.is_mean ? delay.upper : delay.price) * PM_FULL_SCALE < 1.5 * PM_CALM_LEVEL)
        return std::nullopt;
    // Each mask in turn, and its other half the next time round, since their number is odd.
    const unsigned turn = asked_of_links_++;
    const unsigned links = turn % (PM_HALVES / 2) * 2 + turn % 2;
    if (delay.is_mean)
        return rules_->ids.at_place(PM_DELAY, links, golden_place(turn));
    const unsigned low = unsigned(path_.marks.gauge.tracker.still.low) >> PM_FINE_SHIFT;
    return rules_->ids.nearest({std::uint16_t(0.8 * low), PM_DELAY, std::uint8_t(links)});
}

// Probes are too few for the spare rate and the loss. Under --signals, two in eight are the self-check, or four until
// it has passed, and three ask for the bottleneck if there is a queue.
ProbeIds::Choice Course::next_question(Seconds time)
{
    const unsigned turn = asked_++;
    std::optional<ProbeIds::Choice> choice;
    const unsigned between_checks = signals_ && pm_may_be_shown(&signals_->check, false) ? 4 : 2;
    if (signals_ && turn % between_checks == 0)
        choice = rules_->ids.at_place(turn / between_checks % 2 == 0 ? PM_ALWAYS : PM_NEVER_MARKED, PM_ANY_LINK,
                                      golden_place(turn));
    else if (signals_ && turn % 2 == 1 && turn % 8 != 1)
        choice = ask_for_bottleneck(time);
    if (!choice)
        choice = rules_->ids.at_place(PM_DELAY, PM_ANY_LINK, golden_place(asked_of_delay_++));
    const auto any = std::uint16_t(golden_place(turn) * PM_TABLE_SIZE); // where --signals has no delay
    return choice.value_or(ProbeIds::Choice{any, rules_->settings.shared.question_for(any)});
}

void Course::add_arrival(unsigned ecn, unsigned ttl, Seconds time)
{
    const Clock clock = ProbeRules::clock_at(time);
    if (time - read_at_ >= reading_period) {
        history_.read(path_, signals_.get(), rules_->estimation.wire, clock);
        read_at_ = time;
    }
    path_.marks.codepoints[ecn % PM_CODEPOINTS]++;
    measures_.ttl = std::uint8_t(ttl);
}

void Course::add_mark(const pm_asking& question, bool marked, Seconds time)
{
    const pm_estimation& estimation = rules_->estimation;
    const std::uint32_t tick = ProbeRules::clock_at(time).now;
    const std::uint8_t ttl = measures_.ttl;
    if (pm_uses_position(&estimation.wire) && (ttl == 0 || pm_last_position(&estimation, ttl) == 0))
        return;
    pm_sample sample{};
    sample.threshold = question.threshold;
    sample.signal = question.signal;
    sample.links = question.links;
    sample.marked = std::uint8_t(marked);
    sample.ttl = ttl;
    sample.segments = sample.shares_id = 1;
    if (!pm_take_sample(&path_, nullptr, &estimation, estimation.wire.rule, nullptr, &sample, tick))
        return;
    pm_add_to_signals(signals_.get(), pm_owner(&estimation, 0), &path_.marks.gauge, &estimation, &sample, tick);
    // Questions that were chosen by the price say nothing of how often it is that high.
    std::ranges::fill(signals_->halves, pm_band());
}

void Course::add_delay(const Queueing& queue, Seconds round_trip, Seconds least_round_trip, Seconds time)
{
    measures_.add(time, {time - std::exchange(timed_at_, time), queue, round_trip, least_round_trip});
}

void Course::add_fate(bool is_lost, double weight, Seconds time)
{
    measures_.add(time, {.segments = weight, .lost = is_lost ? weight : 0});
}

bool Course::has_jumped() const
{
    return rules_->estimation.wire.rule == PM_RULE_DMTM && path_.marks.gauge.has_jumped != 0;
}

Wait Course::latest_wait(Seconds time) const
{
    return Wait::of(report({}, time, PathReport::Depth::price).marked, measures_.delay(reading_period, time),
                    rules_->settings.event_delay);
}

Seconds Course::latest_step(Seconds time) const
{
    const std::optional<Queueing> queue = measures_.delay(0.5 * Measures::period, time);
    return queue && queue->doubt == Doubt::step ? queue->most - queue->seen : 0s;
}

PathReport Course::report(const pm_path_key& hosts, Seconds time, PathReport::Depth depth) const
{
    const Clock clock = ProbeRules::clock_at(time);
    Observed observed(hosts, path_, signals_, &history_, rules_->settings, clock);
    const Seconds age = std::max(time - std::max(measures_.heard_at(), timed_at_), Seconds());
    observed.measures = &measures_;
    observed.unmeasured_for = age;
    PathReport report(std::move(observed), rules_->settings, clock, depth);
    report.src = to_string(hosts.src); // never a group's prefix
    report.dst = to_string(hosts.dst);
    report.age = age;
    return report;
}

} // namespace pricemark
