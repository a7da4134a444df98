#include "receiver/lines/echoes.h"

#include "common/protocol/reflection.h"

namespace pricemark {

std::optional<std::uint64_t> Echoes::ask(Seconds time)
{
    constexpr Seconds longest_trip = 10s;
    if (time < due_)
        return std::nullopt;
    const Seconds period(1 / rate);
    due_ = std::max(due_, time - period / 2) + period;
    while (!waiting_.empty() && time - waiting_.front().second > longest_trip)
        waiting_.pop_front();
    attempt_ += unsigned(++unanswered_ % unsigned(rate * longest_trip.count()) == 0);
    return waiting_.emplace_back(unguessable(), time).first;
}

std::optional<unsigned> Echoes::hear(std::uint64_t number, std::uint8_t ttl, Seconds time, const LoadState& load)
{
    constexpr Seconds most_overtaking = 100ms;
    const auto found = std::ranges::find_if(waiting_, [&](const auto& each) { return each.first == number; });
    if (found == waiting_.end())
        return std::nullopt;
    const Seconds sent_at = found->second;
    waiting_.erase(found);
    unanswered_ = 0;
    // Those of a time when it was down are no loss.
    back_since_ = answers(time) ? back_since_ : sent_at;
    unsigned lost = 0;
    for (; !waiting_.empty() && waiting_.front().second < sent_at - most_overtaking; waiting_.pop_front())
        lost += unsigned(waiting_.front().second > back_since_);
    lately_lost_ = lately_lost_ * std::exp((std::exchange(heard_at_, time) - time) / loss_memory) + lost;
    const Seconds trip = std::max(time - sent_at, Seconds());
    // Its loss says nothing of a queue, since the host may limit its answers.
    leg_.take({time, {trip, trip}, PM_AT_ONCE, {}, false, ttl},
              {.is_idle = load.is_idle, .pressed_since = load.surged_at});
    return lost;
}

} // namespace pricemark
