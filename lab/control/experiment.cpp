#include "lab/control/experiment.h"

#include <future>

#include "common/system/socket.h"
#include "lab/control/queue_probe.h"
#include "lab/control/recorder.h"
#include "lab/demo/demo.h"
#include "lab/net/flow.h"
#include "lab/sim/price_process.h"

namespace pricemark {
namespace {

/// Starts and stops one flow on time. A connection takes a round trip to open, so that happens beside the readings.
class PlannedFlow {
public:
    PlannedFlow(const FlowPlan& plan, Testbed& testbed)
        : plan_(&plan), from_(&testbed.host_of(plan.source)), to_(&testbed.chain()[plan.last_link + 2])
    {
        if (plan.is_adoptable)
            testbed.set_own_control(plan.source, plan.control);
    }

    void follow(Seconds time)
    {
        if (time >= plan_->start && !std::exchange(has_started_, true))
            opening_ = std::async(std::launch::async, [this] {
                return std::make_unique<Flow>(
                    *from_, *to_, Chain::address(plan_->last_link + 2),
                    FlowOptions{.congestion_control = plan_->is_adoptable ? "" : plan_->control,
                                .dscp = plan_->dscp,
                                .answers = plan_->answers});
            });
        if (opening_.valid() && opening_.wait_for(0s) == std::future_status::ready)
            flow_ = opening_.get();
        bytes_ = flow_ ? flow_->received_bytes() : bytes_;
        if (time >= plan_->stop)
            flow_.reset();
    }

    [[nodiscard]] double bytes() const { return bytes_; }
    [[nodiscard]] std::vector<double> answer_seconds() const
    {
        return flow_ ? flow_->answer_seconds() : std::vector<double>();
    }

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

    /// A tbf whose rate has risen sleeps on until a packet comes.
    void wake_link() { send(socket_.get(), "", 0, MSG_DONTWAIT); }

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

std::map<Seconds, BitRate> wandering_rates(Seconds length, std::uint64_t seed)
{
    constexpr BitRate outage{8e3}; // a shaper takes no rate of 0
    Random random(seed);
    std::map<Seconds, BitRate> rates;
    double rate = 5e6;
    for (unsigned step = 1, dark = 0; step * 100ms < length; step++) {
        rate *= std::pow(5e6 / rate, 0.05) * std::exp(0.87 * (random.uniform() - 0.5));
        rate = std::clamp(rate, 0.2e6, 12e6);
        dark = random.uniform() < 0.01 ? 1 + random.bits() % 5 : dark - unsigned(dark > 0);
        rates[step * 100ms] = dark > 0 ? outage : BitRate{rate};
    }
    return rates;
}

ExperimentResult run_experiment(const Experiment& experiment, const LabSender& sender, Interrupts& interrupts)
{
    const Network& network = experiment.network;
    Testbed testbed(network, sender);
    std::list<PlannedFlow> flows;
    for (const FlowPlan& plan : experiment.flows)
        flows.emplace_back(plan, testbed);
    PlannedBursts bursts(experiment, testbed);
    std::list<QueueProbe> probes;
    std::vector<BitRate> rates = {network.links[0]};
    probes.emplace_back(testbed.chain()[1], "out");
    if (network.second_route) {
        probes.emplace_back(testbed.chain()[1], "out2");
        rates.push_back(*network.second_route);
    }

    Recorder recorder(experiment);
    auto step = experiment.steps.begin();
    bool is_frozen = false;
    for (const Seconds start = now(); !recorder.is_done(); pause_demo(interrupts, experiment.reading_period)) {
        const Seconds time = now() - start;
        std::vector<Recorder::Reading> readings;
        for (QueueProbe& probe : probes)
            readings.push_back({probe.read(), rates[readings.size()]});
        std::vector<double> bytes;
        for (PlannedFlow& flow : flows) {
            flow.follow(time);
            bytes.push_back(flow.bytes());
        }
        recorder.add(time, readings, bytes);
        bursts.follow(time);
        if (is_frozen != experiment.is_frozen_at(time))
            testbed.freeze_agents(is_frozen = !is_frozen);
        if (step != experiment.steps.end() && time >= step->first) {
            testbed.shape(0, rates[0] = (step++)->second);
            bursts.wake_link();
        }
    }
    ExperimentResult result = recorder.result();
    if (!flows.empty())
        result.answer_seconds = flows.front().answer_seconds();
    return result;
}

} // namespace pricemark
