#include "common/past/events.h"

#include <algorithm>
#include <span>
#include <utility>

#include "common/past/hour.h"
#include "common/past/words.h"

namespace pricemark {

Json Events::Event::json(bool is_ongoing) const
{
    Json event = {{"id", id},
                  {"start", wall_time(start)},
                  {"seconds", (end - start).count()},
                  {"is_ongoing", is_ongoing},
                  {"dev", nullptr},
                  {"peak_delay_seconds", peak.count()},
                  {"dropped_packets", std::llround(drops)},
                  {"fillers", Json::array()}};
    event.update(details);
    return event;
}

Events::~Events()
{
    try {
        close_forgotten(Seconds(INFINITY));
    } catch (const std::exception& error) {
        log::warn_of(error.what());
    }
}

Events::Phase Events::add(const std::string& key, const Moment& moment)
{
    time_ = moment.time;
    auto open = open_.find(key);
    if (open != open_.end() &&
        (moment.is_queued ? time_ - open->second.start > longest : time_ - open->second.end >= gap)) {
        close(std::move(open_.extract(open).mapped()));
        open = open_.end();
    }
    if (!moment.is_queued)
        return Phase::calm;
    const bool begins = open == open_.end();
    Event& event = begins ? open_[key] = {++begun_, time_ - std::min(moment.span + moment.lag, gap)} : open->second;
    event.end = time_;
    event.peak = std::max(event.peak, moment.peak);
    event.drops += moment.drops;
    return begins ? Phase::begins : Phase::goes_on;
}

void Events::describe(const std::string& key, Json details)
{
    if (const auto open = open_.find(key); open != open_.end())
        open->second.details = std::move(details);
}

void Events::split(const std::string& key, Seconds time, std::pair<Seconds, Seconds> peaks)
{
    const auto open = open_.find(key);
    if (open == open_.end())
        return;
    Event first = std::exchange(open->second, {++begun_, time, open->second.end, peaks.second});
    first.end = time;
    first.peak = peaks.first;
    close(std::move(first));
}

void Events::close_forgotten(Seconds time)
{
    for (auto open = open_.begin(); open != open_.end();)
        if (time - open->second.end > 5 * gap)
            close(std::move(open_.extract(open++).mapped()));
        else
            ++open;
}

void Events::close(Event event)
{
    const Seconds paid_until = std::max(lines_paid_until_, time_ - lines_at_once * line_period) + line_period;
    if (paid_until <= time_) {
        lines_paid_until_ = paid_until;
        log_(event_words(event.json(false)) +
             (unlogged_ > 0 ? fmt::format(". {} before it were too many to log", std::exchange(unlogged_, 0)) : ""));
    } else {
        unlogged_++;
    }
    closed_.push_back(std::move(event));
    if (closed_.size() <= most_kept)
        return;
    // A stream of slight events must not push out the one that someone will come to look for.
    const auto worth = [this](const Event& each) {
        return time_ - each.end > Hour::span ? (each.end - time_).count()
                                             : each.peak.count() * (each.end - each.start).count();
    };
    const auto forgotten = closed_.end() - most_kept / 100; // many at once, since thousands may close together
    std::ranges::nth_element(closed_, forgotten, std::greater(), worth);
    closed_.erase(forgotten, closed_.end());
}

Json Events::json(Seconds time, Seconds span, std::size_t most) const
{
    std::vector<std::pair<const Event*, bool>> found;
    found.reserve(closed_.size() + open_.size());
    for (const Event& event : closed_)
        found.emplace_back(&event, false);
    for (const auto& [key, event] : open_)
        found.emplace_back(&event, time - event.end < gap);
    std::erase_if(found, [&](const auto& each) { return each.first->end < time - span; });
    std::ranges::sort(found, {}, [](const auto& each) { return each.first->start; });
    Json list = Json::array();
    for (const auto& [event, is_ongoing] : std::span(found).last(std::min(most, found.size())))
        list.push_back(event->json(is_ongoing));
    return list;
}

} // namespace pricemark
