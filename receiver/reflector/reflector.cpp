#include "receiver/reflector/reflector.h"

namespace pricemark {

Reflector::Reflector(std::uint16_t port, Roster& roster) : port_(port), roster_(roster)
{
    thread_ = std::jthread([this](const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            while (roster_.send_next(now, [this](const Departure& probe) { port_.send(probe); })) {
            }
            if (const auto received = port_.receive())
                serve(received->first, received->second);
            else
                port_.wait_until(roster_.wake_at());
        }
    });
}

Reflector::~Reflector()
{
    thread_.request_stop();
    port_.interrupt();
}

void Reflector::set_rules(ReflectorRules rules)
{
    const std::scoped_lock lock(mutex_);
    responder_.rules = std::move(rules);
}

void Reflector::serve(const Message& message, const Arrival& arrival)
{
    if (message.is_answer) {
        roster_.hear(message, arrival);
        return;
    }
    const bool is_peer = message.type == Message::Type::probe && roster_.contains(arrival.source);
    const std::scoped_lock lock(mutex_);
    if (message.type == Message::Type::probe && message.flag)
        roster_.note_probe(arrival, !is_peer && !responder_.rules.scope.contains(arrival.source));
    if (const auto answer = responder_.answer(message, arrival, is_peer, now()))
        port_.send(*answer);
}

} // namespace pricemark
