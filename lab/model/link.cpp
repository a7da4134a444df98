#include "lab/model/link.h"

#include "agent/kernel/marker.h"

namespace pricemark {

ModelLink::ModelLink(const Network& network, BitRate rate, const AgentSettings* settings)
    : network_(&network), settings_(settings)
{
    layout_.queues = {{1, {&qdisc_}}};
    set_rate(rate, 0s);
    tokens_ = network.bucket;
    if (settings != nullptr)
        pricer_.emplace(*settings, "out").set_mtu(network.mtu);
}

void ModelLink::save_up(Seconds time)
{
    tokens_ = std::min(tokens_ + rate_.bytes_in(time - std::exchange(time_, time)), network_->bucket_at(rate_));
}

void ModelLink::set_rate(BitRate rate, Seconds time)
{
    save_up(time);
    rate_ = rate;
    layout_.queues[0].limits = {rate, rate, {.bucket = rate.time_to_send(network_->bucket_at(rate))}};
}

void ModelLink::offer(ModelPacket packet, Seconds time)
{
    save_up(time);
    census_[packet.flow] += ModelPacket::bytes;
    if (packet.is_ect && pricer_) {
        const SharedSettings& shared = settings_->shared;
        const pm_asking question = shared.question_for(packet.probe_id);
        // The delay and the link's id are left out, since no sender heeds them.
        packet.is_marked = packet.is_marked || levels_[question.signal] > question.threshold;
    }
    QueueCounters& counters = qdisc_.counters;
    if (double(counters.backlog_bytes + ModelPacket::bytes) > network_->buffer_at(rate_)) {
        counters.dropped_packets++;
        return;
    }
    queue_.push_back(packet);
    counters.backlog_packets++;
    counters.backlog_bytes += ModelPacket::bytes;
}

Seconds ModelLink::next_departure() const
{
    return queue_.empty() ? Seconds(INFINITY) : time_ + rate_.time_to_send(std::max(ModelPacket::bytes - tokens_, 0.0));
}

ModelPacket ModelLink::depart()
{
    QueueCounters& counters = qdisc_.counters;
    counters.throttles += unsigned(tokens_ < ModelPacket::bytes);
    save_up(next_departure());
    tokens_ -= ModelPacket::bytes;
    counters.backlog_packets--;
    counters.backlog_bytes -= ModelPacket::bytes;
    counters.sent_packets++;
    counters.sent_bytes += ModelPacket::bytes;
    const ModelPacket packet = queue_.front();
    queue_.pop_front();
    return packet;
}

void ModelLink::count_flows(Seconds time)
{
    const bool is_crowded = pricer_->is_crowded(time);
    if (is_crowded && time < census_start_ + Census::span)
        return;
    std::vector<Census::Flow> flows;
    for (const auto& [flow, bytes] : std::exchange(census_, {}))
        flows.push_back({.rate = BitRate::of(bytes, time - census_start_)});
    census_start_ = time;
    if (is_crowded)
        pricer_->note_flows(flows, time);
}

void ModelLink::price(Seconds time, bool is_frozen)
{
    if (is_frozen && time - qdisc_.read_at > Marker::lease)
        levels_ = {};
    if (!pricer_ || is_frozen)
        return;
    qdisc_.read_at = time;
    pricer_->update_all(layout_);
    count_flows(time);
    const SharedSettings& shared = settings_->shared;
    levels_[PM_ALWAYS] = PM_FULL_SCALE;
    if (shared.signals.any())
        levels_[PM_STEERING] = shared.level(pricer_->steering_price(false).value_or(0));
    else
        levels_[PM_DELAY] = shared.level(price_of(pricer_->whole().quantity.value_or(0), *settings_));
}

} // namespace pricemark
