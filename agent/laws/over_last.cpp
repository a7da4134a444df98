#include "agent/laws/law.h"

namespace pricemark {
namespace {

void add_flows(QueueSample& sum, const QueueSample& part)
{
    sum.interval += part.interval;
    sum.arrived_bytes += part.arrived_bytes;
    sum.sent_bytes += part.sent_bytes;
    sum.sent_packets += part.sent_packets;
    sum.dropped_packets += part.dropped_packets;
}

} // namespace

Law over_last(Seconds span, Law law)
{
    static constexpr std::size_t most_parts = 8;
    return [span, law = std::move(law), parts = std::vector<QueueSample>()](const QueueSample& sample,
                                                                            std::optional<BitRate> rate) mutable {
        if (parts.empty() || parts.back().interval >= span / most_parts)
            parts.emplace_back();
        add_flows(parts.back(), sample);
        QueueSample sum;
        auto oldest = parts.end();
        while (oldest != parts.begin() && sum.interval < span - span / most_parts)
            add_flows(sum, *--oldest);
        parts.erase(parts.begin(), oldest);
        sum.backlog_bytes = sample.backlog_bytes;
        return law(sum, rate);
    };
}

} // namespace pricemark
