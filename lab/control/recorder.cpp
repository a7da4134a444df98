#include "lab/control/recorder.h"

#include "lab/statistics.h"

namespace pricemark {

Seconds Recorder::time_to_drain(double bytes, BitRate rate) const
{
    Seconds until = time_;
    for (auto step = experiment_->steps.upper_bound(time_);
         step != experiment_->steps.end() && rate.bytes_in(step->first - until) < bytes; step++) {
        bytes -= rate.bytes_in(step->first - until);
        std::tie(until, rate) = *step;
    }
    return until - time_ + rate.time_to_send(bytes);
}

void Recorder::add(Seconds time, const std::vector<Reading>& links, const std::vector<double>& bytes)
{
    const Seconds passed = time - std::exchange(time_, time);
    for (std::size_t i = 0; i < links.size(); i++) {
        const auto& [counters, rate] = links[i];
        Link& link = i < links_.size() ? links_[i] : links_.emplace_back(Link{counters});
        const QueueCounters before = std::exchange(link.last, counters);
        const Seconds queue = i == 0 ? time_to_drain(double(counters.backlog_bytes), rate)
                                     : rate.time_to_send(double(counters.backlog_bytes));
        const auto add_to = [&, capacity = rate.bytes_in(passed)](Use& use) {
            use.sent += double(link.last.sent_bytes - before.sent_bytes);
            use.capacity += capacity;
        };
        if (i == 0) {
            longest_in_moment_ = std::max(longest_in_moment_, queue);
            add_to(use_in_moment_);
        }
        if (time >= experiment_->warm_up) {
            link.delays.push_back(queue.count());
            link.drops += counters.dropped_packets - before.dropped_packets;
            add_to(link.use);
        }
    }
    if (!timeline_.empty() && std::floor(time / 100ms) == std::floor(timeline_.back().time / 100ms))
        return;
    const auto [sent, capacity] = std::exchange(use_in_moment_, {});
    timeline_.push_back({time, std::exchange(longest_in_moment_, 0s), capacity > 0 ? sent / capacity : 0, bytes});
}

bool Recorder::is_done() const
{
    return !timeline_.empty() && timeline_.back().time >= experiment_->warm_up + experiment_->duration;
}

ExperimentResult Recorder::result() const
{
    ExperimentResult result = {{}, {}, timeline_};
    for (const Link& link : links_) {
        const auto quantile = [&](double share) { return Seconds(quantile_of(link.delays, share)); };
        result.links.push_back({link.use.sent / link.use.capacity, link.drops, Seconds(mean_of(link.delays)),
                                quantile(0.5), quantile(0.95), quantile(0.99),
                                Seconds(mean_of_highest(link.delays, 0.01))});
    }
    for (std::size_t i = 0; i < experiment_->flows.size(); i++)
        result.rates.push_back(
            result.rate_between(i, experiment_->warm_up, std::min(time_, experiment_->flows[i].stop)));
    return result;
}

} // namespace pricemark
