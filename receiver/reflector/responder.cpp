#include "receiver/reflector/responder.h"

#include <algorithm>
#include <utility>

#include "bpf/wire.h"

namespace pricemark {
namespace {

/// From the address that the request came to, since the asker takes no other.
Departure back_to(const Arrival& arrival, const Message& answer)
{
    return {answer, {arrival.source, arrival.source_port}, 0, 0, arrival.destination, arrival.scope};
}

} // namespace

bool Responder::Allowance::take(Seconds time, double rate)
{
    const Seconds next = std::max<Seconds>(spent_until, time - 200ms) + Seconds(1 / rate);
    if (next > time)
        return false;
    spent_until = next;
    return true;
}

Responder::Session* Responder::session_for(const Message& message, const Arrival& arrival)
{
    const auto found = std::ranges::find(sessions_, message.ticket, &Session::ticket);
    if (found == sessions_.end() || !same(found->source, arrival.source) || message.train < found->train)
        return nullptr;
    found->last_heard = arrival.time;
    if (message.train > found->train) {
        found->train = message.train;
        found->received = found->counted = 0;
        found->drops_before = arrival.socket_drops;
    }
    return &*found;
}

void Responder::grant(const Message& request, const Arrival& arrival, Message& answer)
{
    const Seconds duration = std::min<Seconds>(Seconds(request.values[1]), max_duration);
    // A request that is sent again because its answer was lost gets the same ticket.
    auto session = std::ranges::find_if(sessions_, [&](const Session& each) {
        return each.request_nonce == request.nonce && same(each.source, arrival.source);
    });
    if (session == sessions_.end() && sessions_.size() < max_sessions)
        session = sessions_.insert(
            session, {arrival.source, unguessable(), request.nonce, arrival.time + duration, arrival.time});
    if (session == sessions_.end())
        return;
    answer.ticket = session->ticket;
    answer.values = {std::uint32_t(std::min<double>(request.values[0], rules.max_rate.bits_per_second / 1e3)),
                     std::uint32_t(duration.count()), 0};
}

bool Responder::may_answer(const Arrival& arrival)
{
    const std::size_t hash =
        std::hash<std::string_view>()({reinterpret_cast<const char*>(&arrival.source), sizeof arrival.source});
    return for_source_[hash % for_source_.size()].take(arrival.time, answers_each_second_for_source) &&
           for_all_.take(arrival.time, answers_each_second);
}

/// Null if there is no room. A flood of new streams cannot push out one that lives.
Responder::Stream* Responder::stream_for(const Message& probe, const Arrival& arrival)
{
    constexpr Seconds forgotten_after = 30s;
    if (arrival.time >= next_sweep_) {
        std::erase_if(streams_,
                      [&](const auto& each) { return arrival.time > each.second.last_heard + forgotten_after; });
        next_sweep_ = arrival.time + 1s;
    }
    auto found = streams_.find(probe.ticket);
    if (found == streams_.end() && streams_.size() < max_streams)
        found = streams_.emplace(probe.ticket, Stream{arrival.source, arrival.time, probe.train}).first;
    return found != streams_.end() && same(found->second.source, arrival.source) ? &found->second : nullptr;
}

std::optional<Departure> Responder::answer_peer(const Message& probe, const Arrival& arrival, Seconds time)
{
    Stream unkept = {.newest = probe.train};
    Stream* kept = stream_for(probe, arrival);
    Stream& stream = kept != nullptr ? *kept : unkept;
    if (std::int32_t(probe.train - stream.newest) > 0)
        stream.receipts = stream.receipts.after(probe.train - std::exchange(stream.newest, probe.train));
    // The answer to a copy would tell of the copy's delay.
    const std::uint32_t before = stream.newest - probe.train;
    if (before >= Receipts::length || (stream.receipts.arrived >> before & 1) != 0)
        return std::nullopt;
    stream.last_heard = arrival.time;
    stream.receipts.arrived |= 1U << before;
    if (!may_answer(arrival))
        return std::nullopt;
    stream.receipts.answered |= 1U << before;

    const Receipts until_this = {stream.receipts.arrived >> before, stream.receipts.answered >> before};
    Departure answer = back_to(arrival, {.is_answer = true,
                                         .ecn = std::uint8_t(arrival.tos & 3U),
                                         .flag = true,
                                         .nonce = probe.nonce,
                                         .ticket = until_this.packed(),
                                         .values = {rules.fingerprint, stamp_of(arrival.time), stamp_of(time)},
                                         .ttl = arrival.ttl});
    answer.tos = std::uint8_t((arrival.tos & ~3U) | (pm_is_ect(probe.ecn) ? probe.ecn : 0U));
    answer.size = arrival.size;
    answer.probe_id = std::uint16_t(probe.values[0]);
    return answer;
}

std::optional<Departure> Responder::answer(const Message& message, const Arrival& arrival, bool is_peer, Seconds time)
{
    constexpr Seconds abandoned_after = 5s;
    const bool is_probe = message.type == Message::Type::probe;
    if (message.is_answer || !((is_peer && is_probe) || rules.scope.contains(arrival.source)))
        return std::nullopt;
    if (is_probe && message.flag)
        return answer_peer(message, arrival, time);
    std::erase_if(sessions_, [&](const Session& each) {
        return arrival.time > std::min(each.end, each.last_heard + abandoned_after);
    });
    if (message.type == Message::Type::load) {
        if (Session* session = session_for(message, arrival)) {
            session->received++;
            session->counted += std::uint32_t(message.flag);
        }
        return std::nullopt;
    }
    if (!may_answer(arrival))
        return std::nullopt;

    Message answer{.type = message.type, .is_answer = true, .nonce = message.nonce};
    if (is_probe) {
        answer.ecn = arrival.tos & 3U;
        answer.values[0] = rules.fingerprint;
    } else if (message.type == Message::Type::request) {
        grant(message, arrival, answer);
    } else if (const Session* session = session_for(message, arrival)) {
        answer.ticket = session->ticket;
        answer.values = {session->received, session->counted, arrival.socket_drops - session->drops_before};
    }
    return back_to(arrival, answer);
}

} // namespace pricemark
