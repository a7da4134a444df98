#include "agent/queues/layout.h"

#include <linux/pkt_sched.h>

#include <algorithm>
#include <span>

#include <fmt/core.h>

namespace pricemark {
namespace {

using Nodes = std::span<const Qdisc>;

/// Those whose parent is from `first` to `last`.
Nodes below(const std::vector<Qdisc>& nodes, std::uint32_t first, std::uint32_t last)
{
    return {std::ranges::lower_bound(nodes, first, {}, &Qdisc::parent),
            std::ranges::upper_bound(nodes, last, {}, &Qdisc::parent)};
}

/// Whether packets leave it in the order in which they came, unless it has a child that reorders them.
bool is_fifo(const Qdisc& qdisc)
{
    constexpr std::array kinds = {"tbf", "pfifo", "bfifo", "pfifo_head_drop", "netem", "red", "codel", "pie", "choke"};
    return qdisc.has_one_flow_queue || std::ranges::find(kinds, qdisc.kind) != kinds.end();
}

bool has_transmit_queues(const Qdisc& qdisc)
{
    return qdisc.kind == "mq" || qdisc.kind == "mqprio";
}

RateLimits within(RateLimits outer, std::optional<BitRate> ceiling, const Framing& framing)
{
    if (ceiling && *ceiling <= outer.most)
        return {std::min(outer.least, *ceiling), *ceiling, framing};
    return outer;
}

/// The limits of something that holds only this queue, and so has no one to yield to.
RateLimits alone(RateLimits limits)
{
    limits.least = limits.most;
    return limits;
}

template <typename Value>
void append(std::vector<Value>& to, const std::vector<Value>& more)
{
    to.insert(to.end(), more.begin(), more.end());
}

/// Goes down a tree with the limits of all that is above, and comes back with each node as one queue.
class Walk {
public:
    Walk(const QdiscTree& tree, const std::set<std::uint32_t>& named, Layout& layout)
        : tree_(tree), named_(named), layout_(layout)
    {}

    Queue of_qdisc(const Qdisc& qdisc, const RateLimits& outer, bool takes_all)
    {
        note(qdisc, takes_all);
        Queue queue{qdisc.handle, {&qdisc}, {}, within(outer, qdisc.rate, qdisc.framing)};
        if (qdisc.delay > 0s || qdisc.kind == "fq")
            queue.holders.push_back(&qdisc);
        if (has_classes(qdisc.kind)) {
            add_classes({qdisc, queue.limits, takes_all && has_only_its_default(qdisc)}, qdisc.handle, queue);
            layout_.is_one_fifo = layout_.is_one_fifo && has_only_its_default(qdisc);
            return queue;
        }
        // Only a default mq has children without having a handle.
        const Nodes children = qdisc.handle != 0 || qdisc.parent == TC_H_ROOT
                                   ? below(tree_.qdiscs, qdisc.handle, qdisc.handle | (TC_H_MIN_INGRESS - 2))
                                   : Nodes();
        if (has_transmit_queues(qdisc)) {
            add_transmit_queues(children, queue);
            return queue;
        }
        if (!is_fifo(qdisc))
            layout_.is_one_fifo = layout_.leaves_are_fifos = false;
        for (const Qdisc& child : children)
            take_in(of_qdisc(child, queue.limits, takes_all), queue);
        return queue;
    }

    void finish()
    {
        DelayLines& lines = layout_.delay_lines;
        // The time that netem leaves on a packet includes the wait for its own rate, which only its delay can bound.
        lines.most = std::max(rated_delays_.empty() ? longest_delay_ * 1000 : *rated_delays_.rbegin(), lines.least);
        lines.can_be_told = lines.can_be_told && rated_delays_.size() <= 1 && longest_delay_ <= lines.most;
    }

private:
    /// A qdisc with classes, and the limits of what is above it, which none of them can pass.
    struct Owner {
        const Qdisc& qdisc;
        RateLimits limits;
        bool takes_all;
    };

    void note(const Qdisc& qdisc, bool takes_all)
    {
        layout_.paces = layout_.paces || qdisc.kind == "fq";
        if (qdisc.is_l4s)
            layout_.l4s_kind = qdisc.kind;
        // For mq it means only that the counters come from the device.
        if (qdisc.is_offloaded && !has_transmit_queues(qdisc))
            layout_.offloaded_kind = qdisc.kind;
        if (qdisc.default_class != 0 && takes_all)
            layout_.default_class = qdisc.default_class;
        if (qdisc.kind != "netem")
            return;
        longest_delay_ = std::max(longest_delay_, qdisc.delay);
        if (qdisc.rate)
            rated_delays_.insert(qdisc.delay);
        if (takes_all)
            layout_.delay_lines.least += qdisc.delay - qdisc.jitter;
        else if (qdisc.delay > 0s && !std::ranges::all_of(below(tree_.qdiscs, qdisc.handle, qdisc.handle | 1),
                                                          keeps_netems_time, &Qdisc::kind))
            layout_.delay_lines.can_be_told = false;
    }

    static bool keeps_netems_time(std::string_view child)
    {
        return child == "pfifo" || child == "bfifo" || child == "tbf" || child == "cake";
    }

    /// Else htb sends what it cannot classify past all its classes.
    [[nodiscard]] bool has_only_its_default(const Qdisc& qdisc) const
    {
        std::uint32_t id = qdisc.handle;
        for (Nodes next = below(tree_.classes, id, id); !next.empty(); next = below(tree_.classes, id, id)) {
            if (next.size() > 1)
                return false;
            id = next[0].handle;
        }
        return id == qdisc.default_class;
    }

    static void take_in(const Queue& inner, Queue& queue)
    {
        append(queue.holders, inner.holders);
        queue.limits = inner.limits;
        queue.drains_as_one = inner.drains_as_one;
    }

    /// A class sends what it is promised without asking its parent. Only what it borrows is limited from above.
    static RateLimits raised_to(BitRate promised, const RateLimits& lent, const Owner& owner, const Framing& framing)
    {
        if (promised <= lent.most)
            return lent;
        const RateLimits own = within(owner.limits, promised, framing);
        return {lent.least, own.most, own.framing};
    }

    /// Returns the parts of the classes below `parent`.
    std::vector<const Qdisc*> add_classes(const Owner& owner, std::uint32_t parent, Queue& queue)
    {
        const Nodes classes = below(tree_.classes, parent, parent);
        const RateLimits outer = queue.limits;
        std::vector<const Qdisc*> parts;
        BitRate sum;
        BitRate promised;
        Framing framing;
        for (const Qdisc& each : classes) {
            const Queue inner = of_class(owner, each, outer, classes.size() == 1);
            append(parts, inner.parts);
            take_in(inner, queue);
            sum.bits_per_second += inner.limits.most.bits_per_second;
            promised.bits_per_second += inner.promised.bits_per_second;
            framing = inner.limits.framing;
        }
        if (classes.size() > 1) {
            queue.limits =
                parent == owner.qdisc.handle ? within(outer, sum, framing) : raised_to(promised, outer, owner, framing);
            queue.drains_as_one = false;
        }
        queue.promised = promised;
        return parts;
    }

    Queue of_class(const Owner& owner, const Qdisc& node, const RateLimits& outer, bool is_only_child)
    {
        const bool is_leaf = below(tree_.classes, node.handle, node.handle).empty();
        // hfsc keeps its promises only to leaves.
        const BitRate promised = is_leaf || node.kind != "hfsc" ? node.rate.value_or(BitRate{}) : BitRate{};
        Queue queue{node.handle, {&node}};
        RateLimits& limits = queue.limits;
        limits = within(raised_to(promised, outer, owner, node.framing), node.ceiling, node.framing);
        limits.least = std::max(std::min(promised, limits.most), is_only_child ? limits.least : BitRate{});
        if (!is_leaf) {
            queue.parts = add_classes(owner, node.handle, queue);
        } else if (const Nodes child = below(tree_.qdiscs, node.handle, node.handle); !child.empty()) {
            // Its counters have the drops of an AQM too, which the class's lack.
            queue = of_qdisc(child[0], limits, owner.takes_all);
            queue.id = node.handle;
            queue.promised = {};
        }
        queue.promised = std::min(std::max(promised, queue.promised), limits.most);
        if (is_leaf || named_.contains(node.handle))
            layout_.classes.push_back(queue);
        return queue;
    }

    /// A child that has a shaper drains on its own. The others share the wire, and count as one queue.
    void add_transmit_queues(Nodes children, Queue& queue)
    {
        std::vector<Queue> shaped;
        Queue unshaped{queue.id};
        for (const Qdisc& child : children) {
            Queue each = of_qdisc(child, queue.limits, children.size() == 1);
            append(queue.holders, each.holders);
            if (each.limits.is_shaped()) {
                shaped.push_back(std::move(each));
            } else {
                append(unshaped.parts, each.parts);
                append(unshaped.holders, each.holders);
            }
        }
        layout_.is_one_fifo = layout_.is_one_fifo && children.size() == 1;
        if (children.empty() || unshaped.parts.size() > 1)
            layout_.leaves_are_fifos = false;
        if (!shaped.empty() && !unshaped.parts.empty())
            shaped.push_back(std::move(unshaped));
        layout_.queues = std::move(shaped);
    }

    const QdiscTree& tree_;
    const std::set<std::uint32_t>& named_;
    Layout& layout_;
    Seconds longest_delay_{};
    std::set<Seconds> rated_delays_;
};

} // namespace

Layout lay_out(const QdiscTree& tree, std::optional<std::uint32_t> chosen, const std::set<std::uint32_t>& named)
{
    const Qdisc* root = tree.root();
    if (root == nullptr)
        return {.kind = "none",
                .problem = {"no_queue", "has no queue, so it has no price",
                            "If it is a bottleneck, give it one just below its true rate, as with `tc qdisc add dev IF "
                            "root tbf rate RATE burst 32k latency 100ms`; "
                            "or fix the price with --price"}};
    Layout layout{root->kind};
    const std::set<std::uint32_t> only = chosen ? std::set{*chosen} : std::set<std::uint32_t>();
    Walk walk(tree, chosen ? only : named, layout);
    Queue whole = walk.of_qdisc(*root, {}, true);
    walk.finish();
    if (!layout.offloaded_kind.empty())
        return {.kind = layout.kind, .offloaded_kind = layout.offloaded_kind};
    if (layout.queues.empty())
        layout.queues.push_back(std::move(whole));
    for (Queue& queue : layout.queues)
        queue.limits = alone(queue.limits);
    if (!chosen)
        return layout;

    layout.queues.clear();
    if (const auto found = std::ranges::find(layout.classes, *chosen, &Queue::id); found != layout.classes.end()) {
        layout.queues.push_back(*found);
    } else {
        layout.problem = {"no_class", fmt::format("has no class {}, so it has no price", format_class_id(*chosen)),
                          "`tc class show dev IF` lists its classes"};
    }
    layout.classes.clear();
    return layout;
}

} // namespace pricemark
