#include "tools/analyze/summary.h"

namespace pricemark {

bool Summary::see(Seconds time)
{
    first_ = std::min(first_, time);
    last_ = std::max(last_, time);
    return std::chrono::abs(time - stepped_at_) >= Measures::period;
}

void Summary::add(const Step& step, const std::function<std::string()>& key, Events& events)
{
    const Wait& wait = step.wait;
    const Seconds passed = step.time - std::exchange(stepped_at_, step.time);
    // Nothing is known of a silence.
    const Seconds span = passed > 0s && passed < Events::gap ? passed : Measures::period;
    const bool is_slow = wait.verdict == Wait::Verdict::slow;
    if (wait.verdict != Wait::Verdict::unknown)
        judged_.add(wait.seen.value_or(0s), span);
    if (is_slow) {
        slow_.add(wait.seen.value_or(0s), span);
        bounded_ += wait.is_lower_bound() ? span : 0s;
        worst_ = wait.seen > worst_.seen ? wait : worst_;
    }
    if (queued_at_ > -endless && std::chrono::abs(step.time - queued_at_) >= Events::gap) {
        events.add(key(), {.time = std::exchange(queued_at_, -endless) + 2 * Events::gap});
    }
    const double lost = std::max(step.lost - std::exchange(lost_, step.lost), 0.0);
    if (!is_slow)
        return;
    queued_at_ = step.time;
    if (events.add(key(), {step.time, span, wait.seen, wait.seen.value_or(0s), lost, true}) == Events::Phase::begins)
        events.describe(key(), {{"start", (step.time - span).count()}, {"path", key()}});
}

void Summary::widen(PathReport& report, const Measures* measures) const
{
    // A moment is no verdict on the whole.
    const bool was_slow = slow_.lasted() > 0s && slow_.lasted() >= std::min<Seconds>(1s, judged_.lasted() / 2);
    const std::optional<Queueing> at_last = report.whole ? report.whole->delay : std::nullopt;
    if (report.whole && measures != nullptr) {
        static_cast<Measurement&>(*report.whole) = measures->overall();
        report.whole->delay = at_last;
        report.whole->spread = judged_;
    }
    if (was_slow && (report.wait.source != Wait::Source::marks || report.wait.verdict != Wait::Verdict::slow)) {
        if (report.wait.verdict != Wait::Verdict::slow)
            report.wait = worst_;
        const Seconds median = slow_.quantile(0.5);
        report.wait.seen = median;
        report.wait.most = bounded_ > slow_.lasted() / 2 ? endless : median;
        report.wait.lasted = {slow_.lasted(), duration()};
        if (report.whole && report.wait.source != Wait::Source::marks)
            report.whole->delay = {median, median, report.wait.most, Doubt::none,
                                   report.wait.source == Wait::Source::round_trip};
    }
    if (report.whole)
        report.wait.beside = *report.whole;
}

} // namespace pricemark
