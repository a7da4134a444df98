#pragma once

#include <array>
#include <functional>

#include "receiver/path_table.h"
#include "receiver/settings.h"

namespace pricemark {

inline constexpr std::array<const char*, PM_READINGS> reading_names = {"sample",  "not_ip", "malformed", "out_of_scope",
                                                                       "not_ect", "ce",     "no_sample", "table_full"};

/// The receiving program in the kernel, and its table of paths.
class Observer {
public:
    using Visitor = std::function<void(const pm_path_key&, const pm_path&, Seconds age)>;

    /// `builds` replaces the program with other builds of it, for benchmarks.
    Observer(Hook hook, unsigned max_paths, const BpfObject::Images& builds = {});

    /// Takes effect at once. Paths are forgotten if their marks would now be read differently.
    void configure(const ReceiverSettings& settings);

    /// Visits every path that has had a sample.
    void for_each_path(const Visitor& visit) const;
    /// Forgets idle paths; and in a table that is nearly full, those that had only a few packets, to make room.
    void expire(Seconds idle);

    /// Summed over the CPUs.
    [[nodiscard]] pm_receiver_cpu counters() const;
    [[nodiscard]] const BpfObject& object() const { return object_; }

private:
    using EntryVisitor = std::function<void(const PathTable::Entry&, const pm_path&, Seconds age)>;

    void for_each_entry(const EntryVisitor& visit) const;

    BpfObject object_;
    pm_receiver_memory& memory_;
    PathTable table_;
};

} // namespace pricemark
