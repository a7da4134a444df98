#include "agent/queues.h"

#include <linux/pkt_sched.h>

#include <algorithm>

#include <fmt/core.h>

namespace pricemark {
namespace {

bool is_top_class(const Qdisc& each)
{
    return each.parent == TC_H_ROOT;
}

/// An htb's link is as fast as its top classes together, since those have no one to borrow from.
std::optional<BitRate> shaped_rate(const Qdisc& qdisc, const std::vector<Qdisc>& classes)
{
    if (qdisc.kind != "htb")
        return qdisc.rate;
    double sum = 0;
    for (const Qdisc& each : classes)
        if (TC_H_MAJ(each.handle) == qdisc.handle && is_top_class(each) && each.rate)
            sum += each.rate->bits_per_second;
    return sum > 0 ? std::optional(BitRate{sum}) : std::nullopt;
}

Queue queue_of(const Qdisc& qdisc, const std::vector<Qdisc>& classes)
{
    const auto rate = shaped_rate(qdisc, classes);
    return {qdisc.handle, qdisc.counters, rate, rate};
}

/// Only leaves hold packets and drop them, so an inner class has to add up those below it.
Queue queue_of_class(const Qdisc& chosen, const std::vector<Qdisc>& classes)
{
    Queue queue{chosen.handle, chosen.counters, chosen.rate, is_top_class(chosen) ? chosen.rate : chosen.ceiling};
    std::vector<std::uint32_t> parents = {chosen.handle};
    while (!parents.empty()) {
        const std::uint32_t parent = parents.back();
        parents.pop_back();
        for (const Qdisc& each : classes) {
            if (each.parent != parent)
                continue;
            parents.push_back(each.handle);
            queue.counters.backlog_bytes += each.counters.backlog_bytes;
            queue.counters.dropped_packets += each.counters.dropped_packets;
        }
    }
    return queue;
}

/// Children that each have a shaper drain on their own. Otherwise they share the wire, and count as one queue.
std::vector<Queue> queues_of_mq(const Qdisc& root, const std::vector<Qdisc>& qdiscs, const std::vector<Qdisc>& classes)
{
    std::vector<Queue> children;
    for (const Qdisc& each : qdiscs)
        if (&each != &root && TC_H_MAJ(each.parent) == root.handle)
            children.push_back(queue_of(each, classes));
    if (std::ranges::any_of(children, [](const Queue& child) { return child.most_rate.has_value(); }))
        return children;
    return {queue_of(root, classes)};
}

} // namespace

LinkQueues find_queues(const std::vector<Qdisc>& qdiscs, const std::function<std::vector<Qdisc>()>& read_classes,
                       std::optional<std::uint32_t> chosen_class)
{
    const auto root = std::ranges::find(qdiscs, TC_H_ROOT, &Qdisc::parent);
    if (root == qdiscs.end() || root->kind == "noqueue" || root->kind == "noop")
        return {"none",
                {},
                "has no queue, so it has no price",
                "Give it one, as with `tc qdisc add dev IF root tbf rate 100mbit burst 32k latency 100ms`, or fix the "
                "price with --price"};

    const bool has_htb = std::ranges::find(qdiscs, "htb", &Qdisc::kind) != qdiscs.end();
    const std::vector<Qdisc> classes = has_htb ? read_classes() : std::vector<Qdisc>();
    if (chosen_class) {
        const auto chosen = std::ranges::find(classes, *chosen_class, &Qdisc::handle);
        if (chosen != classes.end())
            return {root->kind, {queue_of_class(*chosen, classes)}, ""};
        return {root->kind,
                {},
                fmt::format("has no htb class {}, so it has no price", format_class_id(*chosen_class)),
                "`tc class show dev IF` lists its classes"};
    }
    if (root->kind == "mq" || root->kind == "mqprio")
        return {root->kind, queues_of_mq(*root, qdiscs, classes), ""};
    return {root->kind, {queue_of(*root, classes)}, ""};
}

} // namespace pricemark
