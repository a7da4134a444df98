#include "agent/fillers/link_fillers.h"

#include <algorithm>

namespace pricemark {

double LinkFillers::Class::distance_to(Seconds wait) const
{
    constexpr Seconds noise = 1ms;
    const Seconds nearest = std::clamp(wait, std::min(lowest[0], lowest[1]), std::max(highest[0], highest[1]));
    return std::abs(std::log((wait + noise) / (nearest + noise)));
}

void LinkFillers::follow_classes(const Waits& waits, Seconds time)
{
    // A flow's wait is known only once a packet has sat through it, so a class's waits are remembered for as long.
    const bool is_new_epoch = time >= epoch_end_;
    if (is_new_epoch)
        epoch_end_ = time + std::max<Seconds>(100ms, 1.5 * waits.longest.value_or(0s));
    std::erase_if(classes_, [&](const auto& each) { return time - each.second.queued_at > shown_for; });
    for (auto& [id, each] : classes_)
        each.waits = {0s, each.waits[0]};
    for (const auto& [id, wait] : waits.classes) {
        classes_[id].waits[0] = wait;
        classes_[id].queued_at = time;
    }
    const double left = std::exp((read_at_ - time) / memory);
    for (auto& [id, each] : classes_) {
        const Seconds wait = each.waits[0];
        each.lowest = is_new_epoch ? std::array{wait, each.lowest[0]}
                                   : std::array{std::min(wait, each.lowest[0]), each.lowest[1]};
        each.highest = is_new_epoch ? std::array{wait, each.highest[0]}
                                    : std::array{std::max(wait, each.highest[0]), each.highest[1]};
        each.sure *= left;
        each.unsure *= left;
    }
}

/// A packet is in the class whose delay is its flow's wait, unless another's is too near that to be told from it.
void LinkFillers::add_by_wait(const Drawn& packet, Seconds wait, Seconds time)
{
    const double margin = std::log(1.5); // a class's delay may be off by a fifth, either way
    const auto distance_of = [&](const Class& each) { return packet.wait ? each.distance_to(*packet.wait) : 0; };
    double nearest = INFINITY;
    for (const auto& [id, each] : classes_)
        if (each.waits[0] + each.waits[1] > 0s)
            nearest = std::min(nearest, distance_of(each));
    if (packet.wait && distance_of(Class()) <= nearest + margin) // it may as well be in one that has no queue
        return;
    std::vector<Class*> fitting;
    for (auto& [id, each] : classes_)
        if (each.waits[0] + each.waits[1] > 0s && distance_of(each) <= nearest + margin)
            fitting.push_back(&each);
    const double weight = packet.bytes * wait.count();
    const bool is_sure = fitting.size() == 1 && packet.wait;
    for (Class* each : fitting)
        (is_sure ? each->sure : each->unsure) += weight / double(fitting.size());
    if (is_sure)
        fitting[0]->fillers.add(packet.origin, weight, time);
}

/// Within an interval, a queue is taken to have gone straight from one reading to the next.
Seconds LinkFillers::weigh(const Drawn& packet, const Waits& waits, Seconds time)
{
    const auto known = classes_.find(packet.class_id);
    if (packet.class_id != 0 && known == classes_.end())
        return 0s;
    const Seconds of_queue =
        packet.class_id != 0 ? (known->second.waits[0] + known->second.waits[1]) / 2 : (waits.mean + mean_before_) / 2;
    const Seconds wait =
        packet.wait ? std::min(*packet.wait, std::max(waits.longest.value_or(0s), longest_before_)) : of_queue;
    if (packet.class_id != 0) {
        known->second.fillers.add(packet.origin, packet.bytes * wait.count(), time);
        known->second.sure += packet.bytes * wait.count();
    } else {
        add_by_wait(packet, wait, time);
    }
    return wait;
}

void LinkFillers::add(const std::vector<Drawn>& packets, const Waits& waits, bool is_queued, Seconds time)
{
    follow_classes(waits, time);
    for (const Drawn& packet : packets) {
        users_.add(packet.origin, packet.bytes, time);
        if (!is_queued)
            continue;
        const double weight = packet.bytes * weigh(packet, waits, time).count();
        of_link_.add(packet.origin, weight, time);
        of_event_.add(packet.origin, weight, time);
    }
    if (is_queued)
        queued_at_ = time;
    else if (time - queued_at_ > shown_for)
        of_link_ = Tally(memory);
    if (!packets.empty())
        used_at_ = time;
    else if (time - used_at_ > memory)
        users_ = Tally(memory);
    mean_before_ = waits.mean;
    longest_before_ = waits.longest.value_or(0s);
    read_at_ = time;
}

std::optional<std::vector<Filler>> LinkFillers::of_class(std::uint32_t id) const
{
    const auto found = classes_.find(id);
    if (found == classes_.end() || read_at_ - queued_at_ > shown_for)
        return std::vector<Filler>();
    const Class& each = found->second;
    return each.unsure > each.sure ? std::nullopt : std::optional(each.fillers.largest());
}

} // namespace pricemark
