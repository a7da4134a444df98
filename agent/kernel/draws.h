#pragma once

#include <unordered_map>

#include "agent/kernel/marker.h"

namespace pricemark {

/// An interval's draws are few, but after a stall they are thousands, whose room need not be kept.
template <typename Packet>
void clear_and_trim(std::vector<Packet>& packets)
{
    constexpr std::size_t usual = 256;
    packets.clear();
    if (packets.capacity() > usual)
        packets.shrink_to_fit();
}

/// The agent's side of bpf/marker/queues/draws.h.
class Draws : NonCopyable {
public:
    static constexpr double most_a_second = 20'000; ///< of all links together
    static constexpr double most_on_a_link = 1000;

    /// The marker must outlive this.
    explicit Draws(Marker& marker);

    /// Draws on these links, and on no others.
    void choose(const std::vector<std::uint32_t>& ifindexes);
    /// Fetches what has been drawn since the last call, and keeps the draws to their rate.
    void collect(Seconds time);
    [[nodiscard]] const std::vector<pm_drawn>& of(std::uint32_t ifindex) const { return links_.at(ifindex).drawn; }

private:
    struct Link {
        std::vector<pm_drawn> drawn;
        FadingSum bytes;
    };

    void set_stride(std::uint32_t ifindex, double bytes);

    Marker* marker_;
    std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> ring_;
    std::vector<std::uint32_t> chosen_;
    std::unordered_map<std::uint32_t, Link> links_;
    Seconds collected_at_ = now();
    std::size_t room_ = 0; ///< for packets in this collection
};

} // namespace pricemark
