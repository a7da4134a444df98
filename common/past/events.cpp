#include "common/past/events.h"

#include <algorithm>
#include <utility>

#include "common/past/words.h"

namespace pricemark {

Json Events::Event::json(bool is_ongoing) const
{
    constexpr std::array kinds = {"queue", "loss", "outage"};
    Json event = {{"id", id},
                  {"kind", kinds.at(std::size_t(kind))},
                  {"start", wall_time(start)},
                  {"seconds", (end - start).count()},
                  {"is_ongoing", is_ongoing},
                  {"dev", nullptr},
                  {"peak_delay_seconds", kind == Kind::queue ? Json(peak.count()) : Json()},
                  {"dropped_packets", kind != Kind::outage ? Json(std::llround(std::max(drops, 0.0))) : Json()},
                  {"fillers", Json::array()}};
    if (kind == Kind::loss)
        event["loss_ratio"] = std::min(drops / packets, 1.0);
    event.update(details);
    return event;
}

double worth_of(const Json& event, Seconds age)
{
    // A share of loss counts as ten times that share of a second of wait, and an outage as all lost.
    const double harm =
        number_at(event, "peak_delay_seconds").value_or(10 * number_at(event, "loss_ratio").value_or(1));
    // One queue at a line or a link makes an event for each path through it.
    const bool is_of_path = text_at(event, "dev").empty() && text_at(event, "peer").empty();
    return harm * number_at(event, "seconds").value_or(0) * (is_of_path ? 0.01 : 1) / (1 + std::abs(age / 1h));
}

Events::~Events()
{
    try {
        close_forgotten(Seconds(INFINITY));
    } catch (const std::exception& error) {
        log::warn_of(error.what());
    }
}

Events::Phase Events::follow_queue(const std::string& key, const Moment& moment)
{
    Open& queues = open(Kind::queue);
    auto found = queues.find(key);
    if (found != queues.end() &&
        (moment.is_queued ? time_ - found->second.start > longest : time_ - found->second.end >= gap)) {
        close(std::move(queues.extract(found).mapped()));
        found = queues.end();
    }
    if (!moment.is_queued)
        return Phase::calm;
    const bool begins = found == queues.end();
    Event& event = begins ? queues[key] = {++last_id_, time_ - std::min(moment.span + moment.lag, gap)} : found->second;
    if (moment.subject == Subject::line) {
        if (time_ - on_lines_.end > 2 * gap)
            on_lines_ = {event.start};
        on_lines_ = {on_lines_.start, time_, std::max(on_lines_.peak, moment.peak)};
    }
    event.subject = moment.subject;
    event.end = time_;
    event.peak = std::max(event.peak, moment.peak);
    event.drops += moment.drops;
    return begins ? Phase::begins : Phase::goes_on;
}

void Events::follow_outage(const std::string& key, const Moment& moment, const Place& place)
{
    Open& outages = open(Kind::outage);
    const auto found = outages.find(key);
    if (moment.down_since && found == outages.end())
        outages[key] = {++last_id_, *moment.down_since, time_, {}, 0, place(), Kind::outage};
    else if (moment.down_since)
        found->second.end = time_;
    else if (found != outages.end() && time_ - found->second.end >= gap)
        close(std::move(outages.extract(found).mapped()));
}

void Events::follow_loss(const std::string& key, const Moment& moment, const Place& place)
{
    // What a queue drops belongs to its event.
    if ((moment.drops <= 0 && !losing_.contains(key)) || open(Kind::queue).contains(key))
        return;
    Open& losses = open(Kind::loss);
    LossRun& run = losing_.try_emplace(key, moment).first->second;
    const bool goes_on = run.add(moment);
    if (run.is_clear() && !losses.contains(key))
        losses[key] = {++last_id_, run.start, {}, {}, 0, place(), Kind::loss};
    if (const auto found = losses.find(key); found != losses.end()) {
        Event& event = found->second;
        std::tie(event.end, event.drops, event.packets) = std::tie(run.end, run.lost, run.packets);
        if (!goes_on)
            close(std::move(losses.extract(found).mapped()));
    }
    if (!goes_on)
        losing_.erase(key);
}

Events::Phase Events::add(const std::string& key, const Moment& moment, const Place& place)
{
    time_ = moment.time;
    const Phase phase = follow_queue(key, moment);
    if (place) {
        follow_outage(key, moment, place);
        follow_loss(key, moment, place);
    }
    return phase;
}

void Events::describe(const std::string& key, Json details)
{
    if (const auto found = open(Kind::queue).find(key); found != open(Kind::queue).end())
        found->second.details = std::move(details);
}

void Events::split(const std::string& key, Seconds time, std::pair<Seconds, Seconds> peaks)
{
    const auto found = open(Kind::queue).find(key);
    if (found == open(Kind::queue).end())
        return;
    Event first = std::exchange(found->second, {++last_id_, time, found->second.end, peaks.second});
    first.end = time;
    first.peak = peaks.first;
    close(std::move(first));
}

void Events::close_forgotten(Seconds time)
{
    constexpr Seconds unread_for = 4 * gap;
    for (Open& events : open_)
        for (auto each = events.begin(); each != events.end();)
            if (time - each->second.end > each->second.ends_after() + unread_for)
                close(std::move(events.extract(each++).mapped()));
            else
                ++each;
    std::erase_if(losing_, [&](const auto& each) { return time - each.second.end > LossRun::gap + unread_for; });
}

bool Events::is_explained(const Event& event) const
{
    constexpr Seconds lag = 3s; // it takes two far hosts to show a line's
    return event.subject == Subject::path && event.start > on_lines_.start - lag && event.end < on_lines_.end + lag &&
           event.peak < 1.5 * on_lines_.peak && !number_at(event.details.value("bottleneck", Json()), "link_id");
}

void Events::close(Event event)
{
    event.is_void = is_explained(event);
    const Seconds paid_until = std::max(lines_paid_until_, time_ - lines_at_once * line_period) + line_period;
    if (!event.is_void && paid_until <= time_) {
        lines_paid_until_ = paid_until;
        log_(event_words(event.json(false)) +
             (unlogged_ > 0 ? fmt::format(". {} before it were too many to log", std::exchange(unlogged_, 0)) : ""));
    } else if (!event.is_void) {
        unlogged_++;
    }
    closed_.push_back(std::move(event));
    if (closed_.size() <= most_kept)
        return;
    // A stream of slight events must not push out the one that someone will come to look for.
    const auto worth = [](const Event& each) {
        return std::tuple(!each.is_void, each.kind, each.peak.count() * (each.end - each.start).count());
    };
    const auto forgotten = closed_.end() - most_kept / 100; // many at once, since thousands may close together
    std::ranges::nth_element(closed_, forgotten, std::greater(), worth);
    closed_.erase(forgotten, closed_.end());
}

Json Events::json(Seconds time) const
{
    std::vector<std::pair<const Event*, bool>> found;
    found.reserve(closed_.size());
    for (const Event& event : closed_)
        found.emplace_back(&event, false);
    for (const Open& events : open_)
        for (const auto& [key, event] : events)
            found.emplace_back(&event, time - event.end < event.ends_after());
    std::ranges::sort(found, {}, [](const auto& each) { return each.first->start; });
    Json list = Json::array();
    for (const auto& [event, is_ongoing] : found)
        list.push_back(event->is_void || is_explained(*event) ? Json{{"id", event->id}} : event->json(is_ongoing));
    return list;
}

} // namespace pricemark
