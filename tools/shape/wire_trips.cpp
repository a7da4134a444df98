#include "tools/shape/wire_trips.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include "common/protocol/reflection.h"
#include "tools/analyze/link_layer.h"

namespace pricemark {
namespace {

constexpr unsigned followed_flows = 1024; // a sample of the connections is enough
constexpr std::uint32_t clock_of_pings = UINT32_MAX;
constexpr std::uint32_t clock_of_probes = UINT32_MAX - 1;

EstimationSettings settings_of_wire()
{
    EstimationSettings settings;
    settings.max_flows = followed_flows;
    settings.shared.finish();
    return settings;
}

std::uint32_t place_of(Way way)
{
    return 1U + way;
}

} // namespace

WireTrips::WireTrips(std::uint16_t probe_port, std::function<void(const WireTrip&)> on_trip)
    : probe_port_(htons(probe_port)), on_trip_(std::move(on_trip)), connections_(settings_of_wire(), followed_flows),
      seed_(unguessable())
{
    connections_.tell_of_far_notes(std::bind_front(&WireTrips::take_note, this));
}

void WireTrips::take_note(const pm_note& note, const Leg& leg)
{
    const Seconds time = note.time * 1us;
    if (const Leg::Reading* reading = leg.reading_at(time))
        far_trips_.see(&leg, note.key.hosts.src, *reading);
    const pm_trip& trip = note.trip;
    if (trip.promptness != PM_UNTIMED)
        on_trip_({note.key.hosts.src,
                  time,
                  {(trip.promptness == PM_AT_ONCE ? trip.longest : trip.shortest) * 1us, trip.longest * 1us},
                  trip.has_tsval != 0 ? std::optional(1000 * note.tsval) : std::nullopt,
                  note.serial << 16 | note.index});
}

std::optional<WireTrips::Exchange> WireTrips::exchange_in(const pm_packet& packet, const pm_transport& transport) const
{
    constexpr unsigned udp_header = 8;
    constexpr unsigned id_at = 4;    // with its sequence number
    constexpr unsigned sent_at = 16; // in milliseconds
    const pm_frame* frame = packet.frame;
    const unsigned at = packet.end - transport.size;
    const auto long_at = [&](unsigned offset) {
        return word_at(frame, at + offset) << 16 | word_at(frame, at + offset + 2);
    };
    const unsigned type = byte_at(frame, at);
    if (transport.id.protocol == IPPROTO_ICMP &&
        (type == ICMP_ECHO || type == ICMP_ECHOREPLY || type == ICMP_TIMESTAMP))
        return Exchange{long_at(id_at), type == ICMP_ECHOREPLY};
    if (transport.id.protocol == IPPROTO_ICMP && type == ICMP_TIMESTAMPREPLY)
        return Exchange{long_at(id_at), true, 1000 * long_at(sent_at)};
    if (transport.id.protocol == IPPROTO_ICMPV6 && (type == ICMP6_ECHO_REQUEST || type == ICMP6_ECHO_REPLY))
        return Exchange{long_at(id_at), type == ICMP6_ECHO_REPLY};
    const std::uint8_t* payload = pm_direct(frame, at + udp_header, Message::size);
    if (transport.id.protocol != PM_UDP || payload == nullptr ||
        (transport.id.src_port != probe_port_ && transport.id.dst_port != probe_port_))
        return std::nullopt;
    const std::optional<Message> probe = Message::decode({payload, Message::size});
    if (!probe || probe->type != Message::Type::probe || !probe->flag)
        return std::nullopt;
    return Exchange{probe->nonce, probe->is_answer, probe->values[2], (probe->values[2] - probe->values[1]) * 1us};
}

void WireTrips::take_answer(const WireTrip& trip, std::uint8_t ttl)
{
    on_trip_(trip);
    auto known = std::ranges::find_if(answering_, [&](const Answering& each) { return same(each.host, trip.host); });
    if (known == answering_.end() && answering_.size() < most_answering) {
        known = answering_.insert(known, {trip.host});
    } else if (known == answering_.end()) {
        known = std::ranges::min_element(answering_, {}, &Answering::time);
        if (trip.time - known->time < Floors::rest)
            return;
        *known = {trip.host};
    }
    known->time = trip.time;
    known->told_time_at = trip.stamp && trip.clock == clock_of_pings ? trip.time : known->told_time_at;
    const LoadState& load = connections_.meter().load.present();
    known->leg->take(
        {trip.time, trip.range, PM_AT_ONCE, trip.clock == clock_of_probes ? trip.stamp : std::nullopt, false, ttl},
        {.is_idle = load.is_idle, .pressed_since = load.surged_at});
    if (const Leg::Reading* reading = known->leg->reading_at(trip.time))
        far_trips_.see(known->leg.get(), trip.host, *reading);
}

void WireTrips::take(Way way, Seconds time, const pm_packet& packet, unsigned segments)
{
    connections_.pass(std::chrono::duration_cast<Connections::Time>(time));
    pm_transport transport{};
    if (pm_read_transport(&packet, &transport) != PM_OK)
        return;
    const pm_path_key hosts = {pm_source(&packet), pm_destination(&packet)};
    if (pm_segment segment{}; transport.id.protocol == PM_TCP && pm_read_timing(&packet, &segment.timing) == PM_OK) {
        segment.segments = segments;
        segment.place = place_of(way);
        segment.passage = way == inward ? PM_ARRIVES : PM_IS_OWN; // so that nothing on our side is timed
        connections_.add({hosts, transport.id}, transport, segment);
        return;
    }
    const std::optional<Exchange> exchange = exchange_in(packet, transport);
    if (!exchange || exchange->is_answer != (way == inward))
        return;
    const pm_address& host = way == inward ? hosts.src : hosts.dst;
    const std::uint64_t hash = pm_mix(pm_mix(seed_, pm_hash_of_end(&host, 0)), exchange->id);
    auto& [asked, asked_at] = asked_.at((hash >> 32) % asked_.size());
    const auto ttl = std::uint8_t(pm_ttl(&packet));
    if (way == outward)
        std::tie(asked, asked_at) = std::pair(hash, time);
    else if (const Seconds trip = time - asked_at - exchange->held;
             asked == hash && std::exchange(asked, 0) != 0 && hops_of_ttl(ttl) > 0 && trip > 0s)
        take_answer({host,
                     time,
                     {trip, trip},
                     exchange->stamp,
                     transport.id.protocol == PM_UDP ? clock_of_probes : clock_of_pings},
                    ttl);
}

bool WireTrips::tells_time(const pm_address& host, Seconds time) const
{
    return std::ranges::any_of(
        answering_, [&](const Answering& each) { return same(each.host, host) && time - each.told_time_at < 3s; });
}

} // namespace pricemark
