#pragma once

#include "common/protocol/probe_ids.h"
#include "receiver/answer/path_report.h"
#include "receiver/measures/device_load.h"

namespace pricemark {

/// What all peers' probes are made and read by.
struct ProbeRules {
    static constexpr auto tick = 1ms;

    explicit ProbeRules(const EstimationSettings& its_settings);

    static Clock clock_at(Seconds time) { return {std::uint32_t(std::int64_t(time / tick)), tick}; }
    [[nodiscard]] bool reads_as(const ProbeRules& other) const;
    /// Under --probe ipid, only a raw socket could choose an IPv4 packet's probe id.
    [[nodiscard]] bool can_ask(pm_family family) const
    {
        return family != PM_IPV4 || estimation.wire.probe != PM_PROBE_IPID;
    }

    EstimationSettings settings;
    pm_estimation estimation;
    ProbeIds ids;
    std::uint32_t fingerprint;
    LoadState load; ///< of this host's devices, at present
};

/// One direction between two peers. It chooses what probes ask, and keeps what they tell as the kernel keeps a path.
class Course {
public:
    /// The rules must outlive this.
    Course(const ProbeRules& rules, Seconds time);

    ProbeIds::Choice next_question(Seconds time);

    /// A probe that has arrived. What is added until the next call is of this one. A `ttl` of 0 is not known.
    void add_arrival(unsigned ecn, unsigned ttl, Seconds time);
    void add_mark(const pm_asking& question, bool marked, Seconds time);
    void add_delay(const Queueing& queue, Seconds round_trip, Seconds least_round_trip, Seconds time);
    /// For a probe whose fate in this direction is known. It stands for `weight` of them.
    void add_fate(bool is_lost, double weight, Seconds time);

    /// Whether marks have lately contradicted the price.
    [[nodiscard]] bool has_jumped() const;
    /// Of the last half second or so.
    [[nodiscard]] Wait latest_wait(Seconds time) const;
    /// Likewise, by how much the round trip has risen in a way that is not yet known to be a queue.
    [[nodiscard]] Seconds latest_step(Seconds time) const;
    [[nodiscard]] PathReport report(const pm_path_key& hosts, Seconds time, PathReport::Depth depth) const;
    [[nodiscard]] const pm_path& path() const { return path_; }
    [[nodiscard]] const Measures& measures() const { return measures_; }
    [[nodiscard]] const History& history() const { return history_; }

private:
    std::optional<ProbeIds::Choice> ask_for_bottleneck(Seconds time);

    const ProbeRules* rules_;
    pm_path path_{};
    std::shared_ptr<pm_signals> signals_; ///< only under --signals
    Measures measures_;
    Seconds timed_at_{};
    History history_;
    Seconds read_at_{}; ///< into that
    unsigned asked_ = 0;
    unsigned asked_of_delay_ = 0;
    unsigned asked_of_links_ = 0;
};

} // namespace pricemark
