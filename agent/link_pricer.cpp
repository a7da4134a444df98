#include "agent/link_pricer.h"

#include <algorithm>

namespace pricemark {
namespace {

double price_of(double quantity, const AgentSettings& settings)
{
    if (settings.law.unit == LawUnit::price)
        return quantity;
    // A ratio on a scale of time is taken as a share of it; the agent warns of that when it starts.
    const FullScale& scale = settings.shared.full_scale;
    const bool same_unit = (settings.law.unit == LawUnit::seconds) == scale.is_time;
    return settings.shared.mapping.price_of(same_unit ? quantity / scale.value : quantity);
}

} // namespace

LinkPricer::LinkPricer(const AgentSettings& settings, const std::string& link)
    : settings_(&settings), given_rate_(settings.rate.of(link))
{}

LinkReading LinkPricer::update(const LinkQueues& link, Seconds time)
{
    LinkReading reading{.price = {}, .problem = link.problem, .qdisc = link.kind, .backlog_bytes = {}, .rate = {}};
    if (!link.remedy.empty())
        reading.problem += ". " + link.remedy;
    bool priced = true;
    queues_.resize(link.queues.size());
    for (std::size_t i = 0; i < queues_.size(); i++) {
        const Queue& queue = link.queues[i];
        Priced& state = queues_[i];
        if (!state.law || state.handle != queue.handle)
            state = {queue.handle, {}, settings_->law.make(settings_->law_settings)};
        const QueueSample sample = state.meter.read(queue.counters, time);
        const auto rate = given_rate_ ? given_rate_ : state.meter.drain_rate(queue);
        reading.backlog_bytes = reading.backlog_bytes.value_or(0) + sample.backlog_bytes;
        if (rate)
            reading.rate = BitRate{reading.rate.value_or(BitRate{}).bits_per_second + rate->bits_per_second};
        else if (settings_->law.needs_rate)
            reading.problem = "has no known rate: it has no shaper and has not yet been busy long enough to measure. "
                              "Until then a price that needs the rate is left out. Give the rate with --rate";
        if (const auto quantity = state.law(sample, rate))
            reading.price = std::max(reading.price.value_or(0), price_of(*quantity, *settings_));
        else
            priced = false;
    }
    if (!priced)
        reading.price.reset();
    return reading;
}

} // namespace pricemark
