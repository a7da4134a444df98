#include "lab/model/loop.h"

#include "common/text/error.h"
#include "lab/control/recorder.h"
#include "lab/model/receiver.h"
#include "lab/model/sender.h"
#include "lab/sim/price_process.h"
#include "receiver/settings.h"

namespace pricemark {
namespace {

AgentSettings agent_for(const Network& network)
{
    AgentSettings settings;
    Options options;
    settings.declare(options);
    options.apply({{"dev", {"out"}}});
    options.apply(network.agent_settings());
    settings.finish();
    return settings;
}

bool is_fed_back(const Network& network)
{
    ReceiverSettings settings;
    Options options;
    settings.declare(options);
    options.apply({{"dev", {"in"}}, {"feedback", {"true"}}});
    options.apply(network.shared_settings());
    settings.finish();
    return settings.has_price_to_feed_back();
}

/// Both ends of a connection, and what is on its way outside the links.
struct Connection {
    const FlowPlan* plan;
    ModelSender sender;
    ModelReceiver receiver;
    std::uint16_t clock; ///< what it adds to its timestamps
    std::multimap<Seconds, ModelPacket> late = {};
    std::deque<std::pair<Seconds, ModelAck>> acks = {};
    Seconds next_event{};

    [[nodiscard]] Seconds round_trip_at(Seconds time) const
    {
        const auto later = plan->reroutes.upper_bound(time);
        return later == plan->reroutes.begin() ? plan->source.round_trip : std::prev(later)->second;
    }

    void plan_next_event()
    {
        const Seconds never(INFINITY);
        next_event = std::min({sender.wakes_at(), receiver.next_ack(), late.empty() ? never : late.begin()->first,
                               acks.empty() ? never : acks.front().first});
        next_event = next_event < plan->stop ? next_event : never;
    }
};

class ModelNetwork {
public:
    ModelNetwork(const Experiment& experiment, std::uint64_t seed)
        : experiment_(experiment), random_(seed), agent_(agent_for(experiment.network)),
          estimation_{.shared = agent_.shared, .max_flows = 1024, .per_flow = true, .measures = false},
          estimators_(estimation_, 1500), recorder_(experiment), step_(experiment.steps.begin())
    {
        const Network& network = experiment.network;
        for (const BitRate rate : network.links)
            links_.emplace_back(network, rate, links_.size() < network.agents ? &agent_ : nullptr);
        for (const FlowPlan& plan : experiment.flows) {
            const Seconds start = plan.start + plan.source.round_trip + 5ms * random_.uniform();
            connections_.push_back({&plan,
                                    {plan, start},
                                    {agent_.shared, estimators_, paths_[{plan.source, plan.last_link}],
                                     std::uint16_t(connections_.size() + 1)},
                                    std::uint16_t(random_.bits())});
            connections_.back().plan_next_event();
        }
    }

    ExperimentResult run()
    {
        for (; !recorder_.is_done(); time_ = next_reading_) {
            keep_schedule();
            next_reading_ += experiment_.reading_period;
            while (run_next_event()) {
            }
        }
        ExperimentResult result = recorder_.result();
        result.answer_seconds = connections_[0].sender.answer_seconds();
        return result;
    }

private:
    void keep_schedule()
    {
        std::vector<double> bytes;
        bytes.reserve(connections_.size());
        for (const Connection& each : connections_)
            bytes.push_back(each.receiver.bytes());
        recorder_.add(time_, {{links_[0].counters(), links_[0].rate()}}, bytes);
        if (step_ != experiment_.steps.end() && time_ >= step_->first)
            links_[0].set_rate((step_++)->second, time_);
        if (time_ >= next_burst_) {
            next_burst_ += experiment_.burst_period;
            datagrams_ = unsigned(experiment_.burst_bytes / ModelSender::segment_bytes);
            next_datagram_ = time_;
        }
        if (time_ >= next_pricing_) {
            next_pricing_ += agent_.interval;
            for (ModelLink& link : links_)
                link.price(time_, experiment_.is_frozen_at(time_));
        }
    }

    /// Returns false if none comes before the next reading.
    bool run_next_event()
    {
        const auto link = std::ranges::min_element(links_, {}, &ModelLink::next_departure);
        const auto connection = std::ranges::min_element(connections_, {}, &Connection::next_event);
        const Seconds datagram = datagrams_ > 0 ? next_datagram_ : Seconds(INFINITY);
        const Seconds next = std::min({link->next_departure(), connection->next_event, datagram});
        if (next >= next_reading_)
            return false;
        time_ = std::max(time_, next);
        if (next == connection->next_event)
            attend_to(*connection);
        else if (next == datagram)
            send_datagram();
        else
            forward(link->depart(), std::size_t(link - links_.begin()));
        return true;
    }

    void send_datagram()
    {
        links_[0].offer({.flow = connections_.size()}, time_);
        datagrams_--;
        next_datagram_ += 10us; // about what a program takes over each
    }

    void forward(const ModelPacket& packet, std::size_t link)
    {
        if (packet.flow >= connections_.size())
            return;
        Connection& connection = connections_[packet.flow];
        const FlowPlan& plan = *connection.plan;
        if (link < plan.last_link)
            links_[link + 1].offer(packet, time_);
        else if (const double loss = experiment_.network.loss; loss > 0 && random_.uniform() < loss)
            return;
        else if (plan.reordering > 0s && random_.uniform() < 0.01)
            connection.late.emplace(time_ + plan.reordering, packet);
        else
            connection.receiver.receive(packet, time_);
        connection.plan_next_event();
    }

    void attend_to(Connection& connection)
    {
        auto& [plan, sender, receiver, clock, late, acks, next_event] = connection;
        if (!late.empty() && late.begin()->first <= time_)
            receiver.receive(late.extract(late.begin()).mapped(), time_);
        if (receiver.next_ack() <= time_)
            acks.emplace_back(time_ + connection.round_trip_at(time_) + plan->jitter * random_.uniform(),
                              receiver.take_ack());
        if (!acks.empty() && acks.front().first <= time_) {
            const ModelAck& ack = acks.front().second;
            if (ack.level >= 0 && is_fed_back_)
                sender.hear_price(unsigned(ack.level), time_);
            sender.acknowledge(ack.numbers, time_);
            acks.pop_front();
        }
        for (const auto& [number, is_resent] : sender.send(time_))
            links_[plan->source.link].offer({std::size_t(&connection - connections_.data()), number,
                                             std::uint16_t(clock + std::uint64_t(time_ / 1ms)), !is_resent},
                                            time_);
        connection.plan_next_event();
    }

    const Experiment& experiment_;
    Random random_;
    AgentSettings agent_;
    EstimationSettings estimation_;
    Estimators estimators_;
    std::map<std::pair<Source, unsigned>, Estimators::Path> paths_;
    std::deque<ModelLink> links_;
    std::vector<Connection> connections_;
    Recorder recorder_;
    std::map<Seconds, BitRate>::const_iterator step_;
    bool is_fed_back_ = is_fed_back(experiment_.network);
    Seconds time_{};
    Seconds next_reading_{};
    Seconds next_pricing_{};
    Seconds next_burst_{};
    unsigned datagrams_ = 0; ///< left of this burst
    Seconds next_datagram_{};
};

} // namespace

ExperimentResult model_experiment(const Experiment& experiment, std::uint64_t seed)
{
    if (!has_model(experiment))
        throw Error("the model has only tbfs in a row under DMTM, and flows of pricemark, cubic or bbr");
    return ModelNetwork(experiment, seed).run();
}

bool has_model(const Experiment& experiment)
{
    const Network& network = experiment.network;
    const auto is_known = [](const FlowPlan& plan) {
        return plan.control == "pricemark" || plan.control == "cubic" || plan.control == "bbr";
    };
    return network.shaper == Shaper::tbf && network.queue.empty() && network.has_receivers && !network.second_route &&
           network.scheme == "dmtm" && !experiment.flows.empty() && std::ranges::all_of(experiment.flows, is_known);
}

} // namespace pricemark
