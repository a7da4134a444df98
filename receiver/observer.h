#pragma once

#include <array>
#include <functional>

#include "common/cluster/pod_queues.h"
#include "receiver/flow_table.h"
#include "receiver/marks/flow_report.h"
#include "receiver/note_ring.h"
#include "receiver/path_table.h"
#include "receiver/settings.h"

namespace pricemark {

inline constexpr std::array<const char*, PM_READINGS> reading_names = {
    "sample", "not_ip", "malformed", "out_of_scope", "not_ect", "ce", "no_sample", "table_full", "seen_again"};

/// The receiving program in the kernel, and its tables of paths and flows, and what it measures.
class Observer : NonCopyable {
public:
    using Visitor = std::function<void(const PathTable::Entry&, const pm_path&)>;

    explicit Observer(ReceiverProgram program);

    /// Takes effect at once. Paths are forgotten if their marks would now be read differently.
    void configure(const ReceiverSettings& settings);

    /// Visits every path that has had a sample.
    void for_each_path(const Visitor& visit) const;
    void for_each_flow(const std::function<void(const pm_flow&, std::uint32_t index)>& visit) const
    {
        flows_.for_each(visit);
    }
    /// Nothing if it has gone since it was visited there.
    [[nodiscard]] std::optional<pm_path> path_at(const PathTable::Entry& entry) const { return table_.at(entry); }
    [[nodiscard]] std::optional<pm_flow> flow_at(FlowPlace place) const { return flows_.at(place); }
    /// Null without --signals, or if there are none yet for this key.
    [[nodiscard]] std::shared_ptr<const pm_signals> signals_of(const PathTable::Entry& path) const;
    [[nodiscard]] std::shared_ptr<const pm_signals> signals_of(const pm_flow_key& flow, std::uint32_t index) const;
    [[nodiscard]] Clock clock() const { return {std::uint32_t(program_.ticks()), tick_length()}; }
    /// Forgets idle paths and flows; and in a table that is nearly full, paths with only a few marks, to make room.
    void expire(Seconds idle);
    void forget_all();

    /// Takes what has been measured since the last call. Returns the time until the next.
    Seconds collect() { return notes_.collect(now()); }
    [[nodiscard]] const Meter& meter() const { return notes_.meter; }
    [[nodiscard]] NoteRing& notes() { return notes_; }
    [[nodiscard]] DeviceLoad& load() { return notes_.meter.load; }

    /// Summed over the CPUs; of their ticks, the latest.
    [[nodiscard]] pm_receiver_cpu counters() const;
    [[nodiscard]] const ReceiverProgram& program() const { return program_; }

    std::vector<PodQueue> pod_queues;

private:
    [[nodiscard]] std::shared_ptr<const pm_signals> read_signals(const bpf_map* map, std::uint32_t index,
                                                                 std::uint64_t hash) const;

    ReceiverProgram program_;
    pm_receiver_memory& memory_;
    PathTable table_;
    FlowTable flows_;
    NoteRing notes_;
};

} // namespace pricemark
