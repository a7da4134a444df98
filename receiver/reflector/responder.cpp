#include "receiver/reflector/responder.h"

#include <algorithm>

namespace pricemark {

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

std::optional<Message> Responder::answer(const Message& message, const Arrival& arrival)
{
    constexpr Seconds abandoned_after = 5s;
    if (message.is_answer || !rules.scope.contains(arrival.source))
        return std::nullopt;
    std::erase_if(sessions_, [&](const Session& each) {
        return arrival.time > std::min(each.end, each.last_heard + abandoned_after);
    });
    if (message.type == Message::Type::load) {
        if (Session* session = session_for(message, arrival)) {
            session->received++;
            session->counted += std::uint32_t(message.counted);
        }
        return std::nullopt;
    }
    const std::size_t hash =
        std::hash<std::string_view>()({reinterpret_cast<const char*>(&arrival.source), sizeof arrival.source});
    if (!for_source_[hash % for_source_.size()].take(arrival.time, answers_each_second_for_source) ||
        !for_all_.take(arrival.time, answers_each_second))
        return std::nullopt;

    Message answer{.type = message.type, .is_answer = true, .nonce = message.nonce};
    if (message.type == Message::Type::probe) {
        answer.ecn = arrival.tos & 3U;
        answer.values[0] = rules.fingerprint;
    } else if (message.type == Message::Type::request) {
        grant(message, arrival, answer);
    } else if (const Session* session = session_for(message, arrival)) {
        answer.ticket = session->ticket;
        answer.values = {session->received, session->counted, arrival.socket_drops - session->drops_before};
    }
    return answer;
}

} // namespace pricemark
