#pragma once

#include <set>
#include <unordered_map>

#include "bpf/receiver/maps.h"
#include "receiver/estimates/path_report.h"

namespace pricemark {

/// Tables for bpf/receiver/estimators/pipeline.h outside the kernel. It owns the flows, and callers the paths.
class Estimators {
public:
    static constexpr auto tick_length = 1ms;

    /// It must stay in one place, since flows point to it.
    struct Path : NonCopyable {
        pm_path state{};
        std::set<const pm_flow*> flows;
        std::shared_ptr<pm_signals> signals; ///< only under --signals
        std::unique_ptr<History> history;    ///< from its second second on
        std::uint32_t read_at = 0;           ///< into that
        std::uint32_t salt = 0;              ///< keeps its flows apart from the same flows at another point
    };

    /// The settings must outlive this. A packet longer than `mtu` counts as several segments.
    Estimators(const EstimationSettings& settings, unsigned mtu);

    [[nodiscard]] pm_path_key key_of(const pm_packet& packet) const;
    /// Returns whether the packet has one.
    bool read_sample(const pm_packet& packet, pm_sample& sample) const;
    /// `path` is null if it has no state, and `sample` if there is none.
    void add(const pm_packet& packet, Path* path, pm_sample* sample, std::uint32_t tick);
    /// The same for a packet that has been read already.
    void add(const pm_path_key& hosts, const pm_transport& transport, unsigned ecn, Path* path, pm_sample* sample,
             std::uint32_t tick);
    /// As of this tick, or else of its last sample.
    [[nodiscard]] PathReport report(const pm_path_key& key, const Path& path, std::optional<std::uint32_t> tick = {},
                                    PathReport::Depth depth = PathReport::Depth::all) const;

    /// What became of the IP packets, as the live receiver counts it.
    pm_receiver_cpu counters{};

private:
    /// Returns null if the flow has no state.
    pm_flow* flow_for(const pm_flow_key& key, Path* path, bool create, std::uint32_t tick);
    void keep_history(Path& path, std::uint32_t tick) const;
    void add_to_signals(Path& path, pm_flow* flow, const pm_sample& sample, std::uint32_t tick);

    const EstimationSettings* settings_;
    pm_estimation estimation_;
    unsigned mtu_;
    std::vector<pm_flow_set> flow_sets_;
    std::vector<std::array<Path*, PM_FLOWS_IN_SET>> listed_by_; ///< the path that lists each place among its flows
    std::unordered_map<const pm_flow*, std::shared_ptr<pm_signals>> flow_signals_;
};

} // namespace pricemark
