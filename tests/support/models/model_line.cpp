#include "tests/support/models/model_line.h"

#include "tests/support/basics.h"
#include "tests/support/models/frames.h"

namespace pricemark::test {

ModelLine::ModelLine(std::string_view flags, unsigned seed) : roster(seed), random_(seed)
{
    configure(flags);
}

void ModelLine::configure(std::string_view flags)
{
    settings = settings_from<ReceiverSettings>(fmt::format("--dev in {}", flags));
    responder.rules.fingerprint = settings.estimation.shared.checksum();
    roster.configure(settings, time);
    for (const PeerName& peer : settings.peers)
        roster.resolve(peer.host, {{parse_address(peer.host), parse_address(own)}}, time);
}

void ModelLine::carry(Way direction, const Departure& departure, const pm_address& source)
{
    const Leg& way = ways[direction];
    if (random_.uniform() < way.loss + (departure.size > Message::size ? way.loss_if_large : 0) ||
        departure.size + 28 > mtu || (direction == outward && is_passed && !is_passed(departure)))
        return;
    const SharedSettings& shared = settings.estimation.shared;
    auto bytes = departure.message.encode();
    set_probe_id(bytes, departure.probe_id);
    const pm_asking question = shared.question_for(documented_hash({bytes.begin(), bytes.begin() + 32}));
    pricemark::Arrival arrival = {.source = source,
                                  .source_port = default_probe_port,
                                  .destination = departure.to.address,
                                  .tos = departure.tos,
                                  .ttl = 64,
                                  .time = time,
                                  .size = departure.size};
    for (const auto& [queue, agent] : way.links) {
        const Seconds wait = queue(arrival.time);
        arrival.time += wait;
        const bool is_asked = question.links == PM_ANY_LINK ||
                              pm_parity(agent.value_or(0) & pm_id_bits_of(question.links)) == question.links % 2U;
        const bool is_above = question.signal == PM_DELAY && is_asked && wait / 100ms * 65536 > question.threshold;
        if (agent && (arrival.tos & 3) == ect0 && (is_above || question.signal == PM_ALWAYS))
            arrival.tos ^= 3;
    }
    arrival.time += way.length + 30us * random_.uniform();
    events_.emplace(arrival.time, [=, this] {
        if (direction == outward)
            return reflect(Message::decode(bytes).value(), arrival);
        deliver(bytes, arrival);
        if (on_answer)
            on_answer(departure.message, arrival);
    });
}

void ModelLine::reflect(Message message, pricemark::Arrival arrival)
{
    arrival.time = time * (1 + far_drift) + far_offset;
    if (const auto answer = responder.answer(message, arrival, true, arrival.time))
        carry(inward, *answer, arrival.destination);
}

void ModelLine::deliver(std::span<const std::uint8_t> bytes, pricemark::Arrival arrival)
{
    if (const auto message = Message::decode(bytes))
        roster.hear(*message, arrival);
}

void ModelLine::run(Seconds length)
{
    for (const Seconds end = time + length; time < end;) {
        while (roster.send_next([this] { return time; },
                                [this](const Departure& probe) { carry(outward, probe, parse_address(own)); }))
            probes++;
        time = std::min({roster.wake_at(), end, events_.empty() ? end : events_.begin()->first});
        while (!events_.empty() && events_.begin()->first <= time)
            events_.extract(events_.begin()).mapped()();
    }
}

Json ModelLine::path(Way direction) const
{
    Json path;
    roster.visit(settings.peers.at(0), [&](const Peer& peer) {
        path = peer.report(direction, time, PathReport::Depth::all).json(settings.estimation);
    });
    return path;
}

std::optional<double> ModelLine::measured(Way direction, const char* field) const
{
    return number_at(path(direction).at("measured"), field);
}

ModelLine::Queue from_time(Seconds start, Seconds delay)
{
    return [=](Seconds time) { return delay * std::clamp((time - start) / (delay < 20ms ? 650ms : 500ms), 0.0, 1.0); };
}

} // namespace pricemark::test
