#include "agent/queues/held_bytes.h"

#include <algorithm>

namespace pricemark {

QueueCounters HeldBytes::counters_of(const Queue& queue)
{
    QueueCounters sum;
    for (const Qdisc* part : queue.parts) {
        sum.sent_bytes += part->counters.sent_bytes;
        sum.sent_packets += part->counters.sent_packets;
        sum.dropped_packets += part->counters.dropped_packets;
        sum.backlog_bytes += part->counters.backlog_bytes;
        sum.backlog_packets += part->counters.backlog_packets;
        sum.throttles += part->counters.throttles;
    }
    if (queue.holders.empty())
        return sum;
    double held = 0;
    for (const Qdisc* holder : queue.holders)
        held += held_by(*holder);
    const double waiting = 1 - std::min(held / std::max(double(sum.backlog_bytes), 1.0), 1.0);
    sum.backlog_bytes = std::uint64_t(std::llround(waiting * double(sum.backlog_bytes)));
    sum.backlog_packets = std::uint32_t(std::llround(waiting * sum.backlog_packets));
    return sum;
}

double HeldBytes::held_by(const Qdisc& holder)
{
    const auto backlog = double(holder.counters.backlog_bytes);
    if (holder.delay == 0s)
        return holder.paced_share * backlog;

    // All that may have entered within the delay is in the delay line.
    std::deque<Entered>& history = netems_[holder.parent];
    const std::uint64_t entered = holder.counters.sent_bytes + holder.counters.backlog_bytes;
    if (history.empty() || history.back().time != holder.read_at)
        history.push_back({holder.read_at, entered});
    const Seconds start = holder.read_at - holder.delay;
    while (history.size() > 1 && history[1].time <= start)
        history.pop_front();
    return history.front().time > start ? backlog : std::min(double(entered - history.front().bytes), backlog);
}

void HeldBytes::forget_before(Seconds time)
{
    std::erase_if(netems_, [&](const auto& each) { return each.second.back().time < time; });
}

} // namespace pricemark
