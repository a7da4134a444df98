#include "receiver/lines/line.h"

namespace pricemark {
namespace {

constexpr std::array side_names = {"up", "down", "line"};
constexpr Seconds shows_within = 1500ms; // after a packet has joined a queue
constexpr Seconds fillers_shown_for = 30s;
constexpr std::size_t most_drawn = 2000;

constexpr const char* ping_remedy = "Add --ping with two far hosts that answer ping";

FixedTrouble why_unknown(const FarTrips::Common& common, Seconds event_delay)
{
    if (common.hosts == 0)
        return {"not_measured", "no TCP through it tells its round trip", ping_remedy};
    if (common.hosts == 1 && common.highest >= event_delay)
        return {"one_host", "only one far host is measured, and its queue may be its own", ping_remedy};
    if (common.highest >= event_delay)
        return {"not_shared", "some round trips have risen, but not as a queue on the line would raise them"};
    return {"no_floor", "it has not yet been seen idle, so a standing queue would pass for distance"};
}

} // namespace

void Line::see(const Leg& leg, const pm_address& host, Seconds time)
{
    heard_at_ = std::max(heard_at_, time);
    if (const Leg::Reading* reading = leg.reading_at(time))
        trips_.see(&leg, host, *reading);
}

void Line::draw(Way way, const Origin& origin, double size, double bytes, bool is_forwarded)
{
    load_.add(way, size, bytes);
    packets_so_far_ += bytes / size / 2; // of one direction, on average
    Side& side = sides_[way];
    side.bytes += bytes;
    side.drawn.push_back({origin, bytes, is_forwarded, read_at_});
    if (side.drawn.size() > most_drawn)
        side.drawn.pop_front();
}

void Line::hear_echo(const std::string& host, const pm_address& source, std::uint64_t number, std::uint8_t ttl,
                     Seconds time)
{
    Echoes& its = echoes_[host];
    // A load takes some seconds to fill a queue, and so few pings see that in steps. Each came with the load.
    constexpr Seconds fills_within = 5s;
    const std::optional<Seconds> raised_at = load_.raised_at();
    const std::optional<unsigned> lost = its.hear(
        number, ttl, time,
        {packets_.present().is_idle,
         raised_at ? std::optional(std::min<Seconds>(time - 200ms, *raised_at + fills_within)) : std::nullopt});
    if (!lost)
        return;
    see(its.leg(), source, time);
    // A host that loses far more than another does so by itself. And it takes two to make a loss the line's.
    constexpr double far_more = 6;
    bool has_company = false;
    bool is_shared = false;
    for (const auto& [name, other] : echoes_) {
        if (&other == &its || !other.answers(time))
            continue;
        if (its.lately_lost() > far_more * (other.lately_lost() + 0.5))
            return;
        has_company = true;
        is_shared = is_shared || (other.lately_lost() > 0.3 && other.lately_lost() < far_more * its.lately_lost());
    }
    answers_ += has_company ? 1 : 0;
    lost_ += is_shared ? *lost : 0;
}

/// Each direction's share of the queue; nothing where that is not known.
std::array<std::optional<double>, 2> Line::shares_of(const FarTrips::Common& common) const
{
    using enum LineLoad::Level;
    if (common.outward_share)
        return {common.outward_share, 1 - *common.outward_share};
    for (const Seconds during : {Seconds(), shows_within + common.queue + 1s}) {
        const auto [up, down] = std::pair(load_.level(outward, during), load_.level(inward, during));
        if (up != down)
            return {up > down ? 1 : 0, up > down ? 0 : 1};
        if (up != little)
            return up == raised ? std::array<std::optional<double>, 2>{1, 1} : std::array<std::optional<double>, 2>();
    }
    return {};
}

void Line::judge(Seconds time, const Scene& scene)
{
    const FarTrips::Common common = scene.shaper ? scene.shaper->trips : trips_.common(time);
    const auto shares = shares_of(common);
    hosts_ = common.hosts;
    is_either_or_both_ = shares[outward] == 1 && shares[inward] == 1;
    is_providers_ = true;
    // This host's own queue moves while the round trips are on their way.
    const double of_queues = scene.shaper ? 0 : 1.25;
    const std::array<Seconds, 2> own = {of_queues * scene.own_queues[outward], of_queues * scene.own_queues[inward]};
    const auto wait_of = [&](Seconds queue, Seconds of_own, bool is_there, bool is_round_trip) {
        const Seconds beyond = std::max(queue - of_own, Seconds());
        Wait wait = Wait::of({},
                             Queueing{beyond, is_there ? beyond : 0s, common.most - common.queue + queue,
                                      Doubt::either_way, is_round_trip},
                             scene.event_delay);
        if (wait.verdict != Wait::Verdict::unknown || beyond >= scene.event_delay)
            return wait;
        return Wait{.why_unknown =
                        queue >= scene.event_delay
                            ? FixedTrouble{"own_queue", "packets wait in this host's own queue, which hides the line's"}
                            : why_unknown(common, scene.event_delay)};
    };
    for (const Way way : directions) {
        const bool is_apart = shares[way] && !is_either_or_both_;
        Side& side = sides_[way];
        side.wait = wait_of(common.queue * shares[way].value_or(1), is_apart ? own[way] : own[outward] + own[inward],
                            shares[way].has_value(), !common.outward_share);
        side.is_queued = side.wait.verdict == Wait::Verdict::slow;
        if (side.wait.seen >= scene.event_delay)
            is_providers_ =
                is_providers_ && load_.level(way, shows_within + common.queue + 2s) == LineLoad::Level::little;
    }
    Side& together = sides_[both];
    together.wait = wait_of(common.queue, own[outward] + own[inward], true, true);
    together.is_queued = together.wait.verdict == Wait::Verdict::slow && !shares[outward];
    is_providers_ = is_providers_ && std::ranges::any_of(sides_, &Side::is_queued);
}

/// A queue shows a while after the packets that made it. So all of that while count for its present wait.
void Line::follow_fillers(Side& side, Seconds time, const Scene& scene) const
{
    while (!side.drawn.empty() && time - side.drawn.front().time > shows_within)
        side.drawn.pop_front();
    if (side.is_queued && !is_providers_)
        for (Drawn& packet : side.drawn) {
            if (scene.reveal && packet.is_new)
                scene.reveal(packet.origin, packet.is_forwarded);
            packet.is_new = false;
            for (Tally* tally : {&side.fillers, &side.of_event})
                tally->add(packet.origin, packet.bytes * side.wait.seen.value_or(0s).count(), time);
        }
    else if (side.is_queued || time - side.queued_at > fillers_shown_for)
        side.fillers.clear();
    side.queued_at = side.is_queued ? time : side.queued_at;
}

void Line::tell(std::size_t index, Moment moment, const Scene& scene, Past& past)
{
    Side& side = sides_.at(index);
    const std::string key = device_ + " " + side_names.at(index);
    const auto place = [&] {
        return Json{{"dev", device_}, {"direction", index == both ? Json() : Json(side_names.at(index))}};
    };
    moment.delay = side.wait.verdict != Wait::Verdict::unknown ? side.wait.seen : std::nullopt;
    moment.peak = moment.delay.value_or(0s);
    moment.is_queued = side.is_queued;
    moment.bytes = std::exchange(side.bytes, 0);
    const Events::Phase phase = past.add(key, moment, index == both ? place : Events::Place());
    if (phase == Events::Phase::begins) {
        side.of_event.clear();
        side.providers_lead = 0;
    }
    follow_fillers(side, moment.time, scene);
    if (phase == Events::Phase::calm)
        return;
    side.providers_lead += moment.peak.count() * (is_providers_ ? 1 : -1);
    Json details = place();
    details.update({{"is_lower_bound", side.wait.is_lower_bound()},
                    {"is_providers", side.providers_lead > 0},
                    {"fillers", side.providers_lead > 0 ? Json::array() : json_of(side.of_event.largest())}});
    past.describe(key, scene.names != nullptr ? scene.names->added_to(std::move(details)) : details);
}

void Line::read(Seconds time, const Scene& scene, Past& past)
{
    constexpr double more_than_chatter = 3000; // bytes in a period, from the modem or the neighbours
    const Seconds span = read_at_ > -endless ? time - read_at_ : period;
    read_at_ = time;
    packets_.note(packets_so_far_, time);
    load_.note(time, sides_[both].wait.verdict == Wait::Verdict::slow);
    heard_at_ = sides_[inward].bytes > more_than_chatter ? time : heard_at_;
    routed_at_ = scene.has_route ? time : routed_at_;
    const auto silent = std::ranges::count_if(echoes_, [](const auto& each) { return each.second.has_answered(); });
    down_since_.reset();
    if (silent >= 2 && time - heard_at_ >= Echoes::down_after)
        down_since_ = heard_at_;
    else if (!scene.has_route && time - heard_at_ >= Echoes::down_after)
        down_since_ = routed_at_;

    judge(time, scene);
    if (down_since_)
        for (Side& side : sides_)
            std::tie(side.wait, side.is_queued) = std::pair(Wait{.why_unknown = {"down", "it is down"}}, false);
    Moment moment = {.time = time, .span = span, .lag = 500ms, .subject = Subject::line, .down_since = down_since_};
    for (const Way way : directions)
        tell(way, moment, scene, past);
    if (scene.shaper && scene.shaper->is_pinging)
        lost_ = answers_ = 0;
    moment.drops = std::exchange(lost_, 0);
    moment.packets = std::exchange(answers_, 0) + moment.drops;
    tell(both, moment, scene, past);
}

Json Line::json_of_wait(std::size_t index) const
{
    const Wait& wait = sides_.at(index).wait;
    std::string text = wait.text();
    if (wait.verdict == Wait::Verdict::unknown && wait.seen)
        text = fmt::format("round trips wait {}, and nothing says in which direction", to_string(*wait.seen));
    else if (wait.verdict == Wait::Verdict::slow && is_either_or_both_)
        text += " up and down together, and both are loaded";
    if (is_providers_ && wait.verdict != Wait::Verdict::calm && wait.seen)
        text += "; that came while we sent little, so it is the provider's doing";
    Json json = wait.json();
    for (const char* of_marks : {"link_id", "is_elsewhere", "is_all_marked"})
        json.erase(of_marks);
    json["text"] = text;
    return json;
}

Json Line::json() const
{
    Json line = {{"dev", device_},      {"is_down", down_since_.has_value()}, {"is_providers", is_providers_},
                 {"far_hosts", hosts_}, {"wait", json_of_wait(both)},         {"pings", Json::array()}};
    for (const Way way : directions)
        line[side_names.at(way)] = {{"wait", json_of_wait(way)},
                                    {"bits_per_second", load_.rate(way).bits_per_second},
                                    {"fillers", json_of(sides_[way].fillers.largest())}};
    for (const auto& [host, its] : echoes_)
        line["pings"].push_back({{"host", host}, {"answers", its.answers(read_at_)}});
    return line;
}

void Line::add_to(Metrics& metrics) const
{
    if (down_since_ || read_at_ - heard_at_ < Echoes::down_after)
        metrics.gauge("pricemark_line_up", "1 while far hosts answer over the line, and 0 in an outage.",
                      {{"dev", device_}}, down_since_ ? 0 : 1);
    for (std::size_t index = 0; index < sides_.size(); index++) {
        const Metrics::Labels labels = {{"dev", device_}, {"direction", index == both ? "both" : side_names.at(index)}};
        if (const Wait& wait = sides_.at(index).wait; wait.verdict != Wait::Verdict::unknown)
            metrics.gauge("pricemark_line_wait_seconds", "How long packets wait beyond a device with a default route.",
                          labels, wait.seen.value_or(0s).count());
        if (index != both)
            metrics.gauge("pricemark_line_bytes_per_second", "What the line has carried over the last second.", labels,
                          load_.rate(Way(index)).bytes_in(1s));
    }
}

} // namespace pricemark
