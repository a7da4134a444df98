#pragma once

#include <set>
#include <unordered_map>

#include "bpf/receiver/maps.h"
#include "receiver/answer/path_report.h"
#include "tools/analyze/connections.h"

namespace pricemark {

/// Tables for bpf/receiver/estimators/pipeline.h outside the kernel. It owns the flows and what is measured, and
/// callers the marks of paths.
class Estimators {
public:
    static constexpr auto tick_length = 1ms;
    using Time = std::chrono::microseconds;

    /// It must stay in one place, since flows point to it.
    struct Path : NonCopyable {
        pm_path state{};
        std::set<const pm_flow*> flows;
        std::shared_ptr<pm_signals> signals;  ///< only under --signals
        std::unique_ptr<History> history;     ///< from its second second on
        std::optional<std::uint32_t> read_at; ///< into that; nothing before its first packet
        std::uint32_t heard_at = 0;
        std::uint32_t salt = 0; ///< keeps its flows apart from the same flows at another point
    };

    /// The settings must outlive this. A packet longer than `mtu` counts as several segments.
    Estimators(const EstimationSettings& settings, unsigned mtu, std::size_t most_paths = 1024);

    [[nodiscard]] pm_path_key key_of(const pm_packet& packet) const;
    /// All that the tables need of a packet.
    struct Arrival {
        pm_path_key hosts{};
        unsigned ecn = PM_NOT_ECT;
        std::optional<pm_transport> transport = {};
        std::optional<pm_timing> timing = {}; ///< only if it is measured
        pm_sample sample{};                   ///< without `is_sampled`, only its segments
        bool is_sampled = false;

        /// Handshakes and acknowledgements alone make no path.
        [[nodiscard]] pm_claim claim_to_path() const;
    };

    [[nodiscard]] Arrival read(const pm_packet& packet) const;
    /// `path` is null if it has no state.
    void add(Arrival& arrival, Path* path, Time time);
    /// For every packet, even one that is out of scope, since that may answer another. `place` tells points apart.
    void measure(const Arrival& arrival, Time time, std::uint32_t place = 1, unsigned passage = PM_ARRIVES);
    /// The DMTM level that --feedback would return to the flow of a packet that has been added, or -1.
    [[nodiscard]] int level_to_feed_back(const Arrival& arrival, const Path& path) const;
    /// As of this tick, or else of its last sample, and of its last TCP data.
    [[nodiscard]] PathReport report(const pm_path_key& key, const Path& path, std::optional<std::uint32_t> tick = {},
                                    PathReport::Depth depth = PathReport::Depth::all, bool is_measured = true) const;
    /// As of its last packet, which was the last of all.
    [[nodiscard]] Wait wait_of_moment(const pm_path_key& key, const Path& path) const;

    /// What became of the IP packets, as the live receiver counts it.
    pm_receiver_cpu counters{};
    Connections connections;

private:
    /// Returns null if the flow has no state.
    pm_flow* flow_for(const pm_flow_key& key, Path* path, pm_claim claim, std::uint32_t tick);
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
