#include "receiver/path_events.h"

#include <algorithm>

namespace pricemark {

void PathEvents::Episode::add(const Episode& later)
{
    if (later.peak >= std::exchange(peak, std::max(peak, later.peak)))
        is_lower_bound = later.is_lower_bound;
    for (const auto& [place, wait] : later.blamed)
        blamed[place] += wait;
    first_blame = std::min(first_blame, later.first_blame);
    last_blame = std::max(last_blame, later.last_blame);
}

Bottleneck PathEvents::Episode::bottleneck() const
{
    if (blamed.empty())
        return {};
    const Place id = std::ranges::max_element(blamed, {}, [](const auto& each) { return each.second; })->first;
    return {id ? Bottleneck::State::named : Bottleneck::State::elsewhere, id};
}

Json PathEvents::Episode::details(const PathReport& report, const Names& names) const
{
    Json fields = {{"src", report.src},
                   {"dst", report.dst},
                   {"is_lower_bound", is_lower_bound},
                   {"bottleneck", bottleneck().json()}};
    if (report.peer)
        fields["peer"] = report.peer->name;
    return names.added_to(std::move(fields));
}

/// A bottleneck that gives way to another, each for longer than a pause within an event, makes two events.
void PathEvents::follow_bottleneck(const PathReport& report, const Episode& newest, const Names& names, Past& past)
{
    since_.add(newest);
    const bool is_the_same = newest.blamed.contains(settled_.bottleneck().link_id);
    if (!newest.blamed.empty() && (is_the_same || !settled_.is_lasting())) {
        settled_.add(std::exchange(since_, {}));
    } else if (since_.is_lasting()) {
        past.describe(report.key(), settled_.details(report, names));
        past.split(report.key(), settled_.last_blame, {settled_.peak, since_.peak});
        settled_ = std::exchange(since_, {});
    }
    Episode whole = settled_;
    whole.add(since_);
    past.describe(report.key(), whole.details(report, names));
}

void PathEvents::add(const PathReport& report, const Trail& trail, const pm_measures& measures,
                     const EstimationSettings& settings, Seconds time, Past& past)
{
    const Stretch stretch = trail.between(before_.value_or(measures), measures);
    Moment moment = {time, before_ ? time - read_at_ : 0s, {}, {}, stretch.lost};
    before_ = measures;
    read_at_ = time;

    // So short a span may lack a sample of one kind, and an older one must not stand in for it.
    const bool has_marks =
        report.marked && report.age <= moment.span && (!report.marked->is_mean || measures.segments == 0);
    const std::optional<MarkedDelay> marks = has_marks ? report.marked : std::nullopt;
    const Wait wait = Wait::of(marks, MeasuredDelay::over(stretch), settings.event_delay);
    const bool is_of_marks = marks && wait.source == Wait::Source::marks;
    moment.delay = wait.seconds();
    moment.peak = is_of_marks ? marks->peak : moment.delay.value_or(0s);
    moment.is_queued = moment.delay >= settings.event_delay;
    if (wait.seen)
        is_queued_ = moment.is_queued;

    const Events::Phase phase = past.add(report.key(), moment);
    if (phase == Events::Phase::calm)
        return;
    if (phase == Events::Phase::begins)
        settled_ = since_ = {};
    Episode newest = {moment.peak, wait.is_lower_bound()};
    if (const auto& found = report.signals.bottleneck) {
        searched_at_ = time;
        if (found->state == Bottleneck::State::named || found->state == Bottleneck::State::elsewhere)
            newest = {newest.peak, newest.is_lower_bound, {{found->link_id, moment.peak}}, time, time};
    }
    follow_bottleneck(report, newest, settings.shared.names, past);
}

} // namespace pricemark
