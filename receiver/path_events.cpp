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

Json PathEvents::Present::place(const Names& names) const
{
    Json fields = {{"src", name.src}, {"dst", name.dst}};
    if (!name.peer.empty())
        fields["peer"] = name.peer;
    return names.added_to(std::move(fields));
}

Json PathEvents::Present::details(const Episode& episode, const Names& names) const
{
    Json fields = place({});
    fields.update({{"is_lower_bound", episode.is_lower_bound}, {"bottleneck", episode.bottleneck().json()}});
    return names.added_to(std::move(fields));
}

/// A bottleneck that gives way to another, each for longer than a pause within an event, makes two events.
void PathEvents::Present::follow_bottleneck(const Episode& newest, bool begins, const Names& names, Past& past)
{
    const bool was_lower_bound = since.is_lower_bound;
    if (begins)
        settled = since = {};
    since.add(newest);
    if (!begins && newest.blamed.empty() && since.is_lower_bound == was_lower_bound)
        return;
    if (!newest.blamed.empty() && (newest.blamed.contains(settled.bottleneck().link_id) || !settled.is_lasting())) {
        settled.add(std::exchange(since, {}));
    } else if (since.is_lasting()) {
        past.describe(key, details(settled, names));
        past.split(key, settled.last_blame, {settled.peak, since.peak});
        settled = std::exchange(since, {});
    }
    Episode whole = settled;
    whole.add(since);
    past.describe(key, details(whole, names));
}

void PathEvents::add(const Reading& reading, const std::function<Name()>& name, const EstimationSettings& settings,
                     Past& past)
{
    const Measures* measures = reading.measures;
    const Wait wait = Wait::of_moment(reading.marked, measures, reading.time, reading.span, settings.event_delay);
    const auto& marks = reading.marked;
    const Seconds peak = marks && wait.source == Wait::Source::marks ? marks->peak : wait.seconds().value_or(0s);
    Moment moment = {reading.time, reading.span, wait.seconds(), peak, 0, wait.seconds() >= settings.event_delay};
    if (!present_ && !moment.is_queued && !reading.is_exported)
        return;
    moment.lag = measures != nullptr && wait.source != Wait::Source::marks ? measures->stood_for() : 0s;
    const Measures::Totals totals = measures != nullptr ? measures->totals() : Measures::Totals();
    if (!present_) {
        const Name its = name();
        present_ = std::make_unique<Present>(Present{its, key_of_path(its.src, its.dst, its.peer), totals});
    }
    const Measures::Totals before = std::exchange(present_->totals, totals);
    if (totals.segments >= before.segments) { // or else it has been forgotten meanwhile
        moment.drops = totals.lost - before.lost;
        moment.packets = totals.segments - before.segments;
        moment.bytes = std::max(totals.bytes - before.bytes, 0.0);
    }
    moment.subject = reading.subject;
    moment.down_since = reading.down_since;
    if (wait.seen)
        present_->is_queued = moment.is_queued;

    const Events::Phase phase = past.add(present_->key, moment, [&] { return present_->place(settings.shared.names); });
    if (phase == Events::Phase::calm) {
        if (!reading.is_exported && reading.time - present_->queued_at >= Events::gap)
            present_.reset();
        return;
    }
    present_->queued_at = reading.time;
    Episode newest = {peak, wait.is_lower_bound()};
    if (const auto& found = reading.bottleneck) {
        present_->searched_at = reading.time;
        if (found->state == Bottleneck::State::named || found->state == Bottleneck::State::elsewhere)
            newest = {peak, newest.is_lower_bound, {{found->link_id, peak}}, reading.time, reading.time};
    }
    present_->follow_bottleneck(newest, phase == Events::Phase::begins, settings.shared.names, past);
}

} // namespace pricemark
