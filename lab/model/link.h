#pragma once

#include <deque>

#include "agent/link_pricer.h"
#include "lab/control/testbed.h"

namespace pricemark {

struct ModelPacket {
    static constexpr unsigned bytes = 1514;

    std::size_t flow = 0; ///< past the last one for a datagram of a burst
    std::uint64_t number = 0;
    std::uint16_t probe_id = 0;
    bool is_ect = false;
    bool is_marked = false;
};

/// A tbf in virtual time, with a marker and the agent's real pricer.
class ModelLink : NonCopyable {
public:
    /// The network and the settings must outlive this. It has no agent if they are null.
    ModelLink(const Network& network, BitRate rate, const AgentSettings* settings);

    void offer(ModelPacket packet, Seconds time);
    /// Infinite if it is empty.
    [[nodiscard]] Seconds next_departure() const;
    ModelPacket depart();
    void set_rate(BitRate rate, Seconds time);
    /// The agent's turn. A frozen one misses it, and in the end its marker's lease runs out.
    void price(Seconds time, bool is_frozen);

    [[nodiscard]] BitRate rate() const { return rate_; }
    [[nodiscard]] const QueueCounters& counters() const { return qdisc_.counters; }

private:
    void save_up(Seconds time);
    void count_flows(Seconds time);

    const Network* network_;
    const AgentSettings* settings_;
    BitRate rate_;
    std::deque<ModelPacket> queue_;
    double tokens_ = 0; ///< bytes,
    Seconds time_{};    ///< as of then
    Qdisc qdisc_;
    Layout layout_;
    std::optional<LinkPricer> pricer_;
    std::array<std::uint32_t, PM_LEVELS> levels_{};
    std::map<std::size_t, double> census_; ///< bytes, by flow
    Seconds census_start_{};
};

} // namespace pricemark
