#pragma once

#include <array>
#include <functional>

#include "receiver/flow_table.h"
#include "receiver/marks/flow_report.h"
#include "receiver/path_table.h"
#include "receiver/settings.h"

namespace pricemark {

inline constexpr std::array<const char*, PM_READINGS> reading_names = {
    "sample", "not_ip", "malformed", "out_of_scope", "not_ect", "ce", "no_sample", "table_full", "seen_again"};

/// The receiving program in the kernel, and its tables of paths and flows.
class Observer : NonCopyable {
public:
    using Visitor = std::function<void(const PathTable::Entry&, const pm_path&)>;

    explicit Observer(ReceiverProgram program);

    /// Takes effect at once. Paths are forgotten if their marks would now be read differently.
    void configure(const ReceiverSettings& settings);

    /// Visits every path that has had a sample or TCP data.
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
    /// Forgets idle paths and flows; and in a table that is nearly full, paths with no marks or only a few, to make
    /// room.
    void expire(Seconds idle);
    /// Whether a path without marks has found no room since then.
    [[nodiscard]] bool plain_paths_wait() const { return memory_.plain_paths_wait != 0; }
    void forget_all();

    /// Summed over the CPUs; of their ticks, the latest.
    [[nodiscard]] pm_receiver_cpu counters() const;
    [[nodiscard]] const ReceiverProgram& program() const { return program_; }

    /// Addresses to which packets pass a queue of this host after they have been read.
    std::vector<pm_address> queued_later;
    [[nodiscard]] bool is_queued_later(const pm_path_key& key) const
    {
        return std::ranges::any_of(queued_later, [&](const pm_address& each) { return same(each, key.dst); });
    }

private:
    using EntryVisitor = std::function<void(const PathTable::Entry&, const pm_path&, Seconds age)>;

    [[nodiscard]] std::shared_ptr<const pm_signals> read_signals(const bpf_map* map, std::uint32_t index,
                                                                 std::uint64_t hash) const;
    void for_each_entry(const EntryVisitor& visit) const;

    ReceiverProgram program_;
    pm_receiver_memory& memory_;
    PathTable table_;
    FlowTable flows_;
};

} // namespace pricemark
