#include "agent/kernel/draws.h"

#include <algorithm>

namespace pricemark {
namespace {

constexpr double least_stride = 1500;

} // namespace

Draws::Draws(Marker& marker) : marker_(&marker), ring_(nullptr, ring_buffer__free)
{
    const auto take = [](void* self, void* data, std::size_t) {
        const auto& drawn = *static_cast<const pm_drawn*>(data);
        auto& links = static_cast<Draws*>(self)->links_;
        if (const auto link = links.find(drawn.ifindex); link != links.end())
            link->second.drawn.push_back(drawn);
        // A flood could keep the ring from ever being empty, until the next stride is set.
        return --static_cast<Draws*>(self)->room_ > 0 ? 0 : -ENOSPC;
    };
    ring_.reset(ring_buffer__new(bpf_map__fd(marker.queue_maps().handles().drawn_packets), take, this, nullptr));
    if (!ring_)
        throw Error("cannot map the marker's ring of packets: {}", describe_errno());
}

void Draws::set_stride(std::uint32_t ifindex, double bytes)
{
    publish(marker_->queue_maps().stride_of(ifindex), std::uint32_t(std::min<double>(bytes, INT32_MAX)));
}

void Draws::choose(const std::vector<std::uint32_t>& ifindexes)
{
    if (ifindexes == chosen_)
        return;
    decltype(links_) kept;
    for (const std::uint32_t ifindex : ifindexes)
        kept[ifindex] = std::move(links_[ifindex]);
    for (const std::uint32_t ifindex : chosen_)
        set_stride(ifindex, 0);
    for (const std::uint32_t ifindex : ifindexes)
        set_stride(ifindex, least_stride);
    links_ = std::move(kept);
    chosen_ = ifindexes;
    publish(marker_->program().memory.draws, !chosen_.empty());
}

void Draws::collect(Seconds time)
{
    constexpr Seconds memory = 250ms;
    for (auto& [ifindex, link] : links_)
        clear_and_trim(link.drawn);
    room_ = PM_DRAWN_BYTES / sizeof(pm_drawn);
    ring_buffer__consume(ring_.get());
    const Seconds interval = time - std::exchange(collected_at_, time);
    const double wanted = std::min(most_on_a_link, most_a_second / double(std::max<std::size_t>(links_.size(), 1)));
    for (auto& [ifindex, link] : links_) {
        double bytes = 0;
        for (const pm_drawn& drawn : link.drawn)
            bytes += drawn.bytes;
        const double rate = link.bytes.add(bytes, interval, memory) / std::max(memory, interval).count();
        set_stride(ifindex, std::max(rate / wanted, least_stride));
    }
}

} // namespace pricemark
