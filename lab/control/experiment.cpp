#include "lab/control/experiment.h"

#include <future>

#include "common/system/socket.h"
#include "lab/control/queue_probe.h"
#include "lab/demo/demo.h"
#include "lab/net/flow.h"
#include "lab/statistics.h"

namespace pricemark {
namespace {

/// Sums up the readings of one link.
class LinkLog {
public:
    LinkLog(const Host& router, const char* interface, BitRate capacity)
        : rate(capacity), probe_(router, interface), last_(probe_.read())
    {}

    void read(Seconds time, bool is_measured)
    {
        const QueueCounters before = std::exchange(last_, probe_.read());
        const Seconds passed = time - std::exchange(time_, time);
        const Seconds busy = rate.time_to_send(double(last_.sent_bytes - before.sent_bytes));
        const Seconds queue = rate.time_to_send(double(last_.backlog_bytes));
        moment_.queue = std::max(moment_.queue, queue);
        busy_in_moment_ += busy;
        if (!is_measured)
            return;
        delays_.push_back(queue.count());
        drops_ += last_.dropped_packets - before.dropped_packets;
        busy_ += busy;
        measured_ += passed;
    }

    /// Since the last call.
    ExperimentResult::Moment take_moment()
    {
        moment_.utilisation = std::exchange(busy_in_moment_, 0s) / (time_ - std::exchange(moment_.time, time_));
        return std::exchange(moment_, {.time = time_, .bytes = {}});
    }

    [[nodiscard]] ExperimentResult::Link summary() const
    {
        return {busy_ / measured_, drops_, Seconds(mean_of(delays_)), Seconds(quantile_of(delays_, 0.99))};
    }

    BitRate rate;

private:
    QueueProbe probe_;
    QueueCounters last_;
    Seconds time_{};
    ExperimentResult::Moment moment_;
    Seconds busy_in_moment_{};
    std::vector<double> delays_;
    unsigned drops_ = 0;
    Seconds busy_{};
    Seconds measured_{};
};

/// Starts and stops one flow on time. A connection takes a round trip to open, so that happens beside the readings.
class PlannedFlow {
public:
    PlannedFlow(const FlowPlan& plan, Testbed& testbed)
        : plan_(&plan), from_(&testbed.host_of(plan.source)), to_(&testbed.chain()[plan.last_link + 2])
    {}

    void follow(Seconds time)
    {
        if (time >= plan_->start && !std::exchange(has_started_, true))
            opening_ = std::async(std::launch::async, [this] {
                return std::make_unique<Flow>(*from_, *to_, Chain::address(plan_->last_link + 2),
                                              FlowOptions{.congestion_control = plan_->control, .dscp = plan_->dscp});
            });
        if (opening_.valid() && opening_.wait_for(0s) == std::future_status::ready)
            flow_ = opening_.get();
        bytes_ = flow_ ? flow_->received_bytes() : bytes_;
        if (time >= plan_->stop)
            flow_.reset();
    }

    [[nodiscard]] double bytes() const { return bytes_; }

private:
    const FlowPlan* plan_;
    const Host* from_;
    const Host* to_;
    bool has_started_ = false;
    double bytes_ = 0;
    std::unique_ptr<Flow> flow_;
    std::future<std::unique_ptr<Flow>> opening_;
};

class PlannedBursts {
public:
    PlannedBursts(const Experiment& experiment, const Testbed& testbed)
        : experiment_(&experiment),
          socket_(testbed.chain().sender().inside([] { return open_socket(PM_IPV4, SOCK_DGRAM); })),
          sink_(testbed.chain().receiver().inside([] { return open_socket(PM_IPV4, SOCK_DGRAM); }))
    {
        const Endpoint target = {parse_address(testbed.chain().receiver_address()), 9};
        bind_socket(sink_, target);
        connect_socket(socket_, target);
    }

    void follow(Seconds time)
    {
        if (time < next_)
            return;
        next_ += experiment_->burst_period;
        const std::array<char, 1400> payload{};
        for (auto left = int(experiment_->burst_bytes / payload.size()); left > 0; left--)
            send(socket_.get(), payload.data(), payload.size(), MSG_DONTWAIT);
    }

private:
    const Experiment* experiment_;
    Fd socket_;
    Fd sink_;
    Seconds next_{};
};

} // namespace

BitRate ExperimentResult::rate_between(std::size_t flow, Seconds from, Seconds to) const
{
    const auto at = [&](Seconds time) {
        return std::ranges::lower_bound(timeline.begin(), timeline.end() - 1, time, {}, &Moment::time);
    };
    return BitRate::of(at(to)->bytes[flow] - at(from)->bytes[flow], at(to)->time - at(from)->time);
}

double ExperimentResult::jain_index() const
{
    double sum = 0;
    double squares = 0;
    for (const auto& [rate] : rates) {
        sum += rate;
        squares += rate * rate;
    }
    return sum * sum / (double(rates.size()) * squares);
}

Seconds ExperimentResult::time_until(Seconds from, const std::function<bool(const Moment&)>& holds) const
{
    Seconds since = from;
    for (const Moment& moment : timeline) {
        if (moment.time > from && !holds(moment))
            since = moment.time;
        if (moment.time >= since + 450ms)
            return since - from;
    }
    return Seconds(INFINITY);
}

ExperimentResult run_experiment(const Experiment& experiment, const LabSender& sender, Signals& signals)
{
    const Network& network = experiment.network;
    Testbed testbed(network, sender);
    std::list<PlannedFlow> flows;
    for (const FlowPlan& plan : experiment.flows)
        flows.emplace_back(plan, testbed);
    PlannedBursts bursts(experiment, testbed);
    std::list<LinkLog> logs;
    logs.emplace_back(testbed.chain()[1], "out", network.links[0]);
    if (network.second_route)
        logs.emplace_back(testbed.chain()[1], "out2", *network.second_route);

    ExperimentResult result;
    auto step = experiment.steps.begin();
    const Seconds start = now();
    Seconds time{};
    while (result.timeline.empty() || result.timeline.back().time < experiment.warm_up + experiment.duration) {
        for (PlannedFlow& flow : flows)
            flow.follow(time);
        bursts.follow(time);
        if (step != experiment.steps.end() && time >= step->first)
            testbed.shape(0, logs.front().rate = (step++)->second);
        pause_demo(signals, experiment.reading_period);
        time = now() - start;
        for (LinkLog& log : logs)
            log.read(time, time >= experiment.warm_up);
        if (result.timeline.empty() || std::floor(time / 100ms) > std::floor(result.timeline.back().time / 100ms)) {
            result.timeline.push_back(logs.front().take_moment());
            std::ranges::transform(flows, std::back_inserter(result.timeline.back().bytes), &PlannedFlow::bytes);
        }
    }
    std::ranges::transform(logs, std::back_inserter(result.links), &LinkLog::summary);
    for (std::size_t i = 0; i < flows.size(); i++)
        result.rates.push_back(result.rate_between(i, experiment.warm_up, std::min(time, experiment.flows[i].stop)));
    return result;
}

} // namespace pricemark
