#pragma once

#include <unistd.h>

#include "bpf/receiver/maps.h"
#include "receiver/settings.h"

namespace pricemark {

/// The maps that the receiver shares with the feedback program.
struct SharedMaps {
    bpf_map* slots;
    bpf_map* slot_of;
    bpf_map* free_slots;
    bpf_map* flow_sets;
    bpf_map* path_signals;
    bpf_map* flow_signals;
    bpf_map* memory;

    template <typename Skeleton>
    static SharedMaps of(const Skeleton& skeleton)
    {
        const auto& maps = skeleton.maps;
        return {maps.slots,        maps.slot_of,      maps.free_slots, maps.flow_sets,
                maps.path_signals, maps.flow_signals, maps.bss};
    }

    /// These two are for before the maps are created.
    void set_sizes(const ReceiverSettings& settings) const;
    void reuse(const SharedMaps& loaded) const;
};

/// One build of bpf/receiver/receiver.bpf.c, loaded into the kernel with tables of the sizes that the settings give.
struct ReceiverProgram : HookProgram {
    pm_receiver_memory& memory;
    SharedMaps maps;
    bpf_map* connection_sets;
    bpf_map* notes;
    int free_dead_flows;
    std::size_t measured_paths;

    static ReceiverProgram load(Hook hook, const ReceiverSettings& settings);

    template <typename Skeleton>
    static ReceiverProgram load(const ReceiverSettings& settings)
    {
        const auto skeleton = load_skeleton<Skeleton>("receiver", [&](Skeleton& opened) {
            SharedMaps::of(opened).set_sizes(settings);
            const unsigned flows = std::max(settings.estimation.max_flows, settings.least_measured);
            if (settings.estimation.measures)
                bpf_map__set_max_entries(opened.maps.connection_sets, pm_connection_sets_for(pm_sets_for(flows)));
            // Small tables ask for little memory, and a quarter of the ring still holds several collections.
            bpf_map__set_max_entries(opened.maps.notes, !settings.estimation.measures ? std::uint32_t(getpagesize())
                                                        : settings.estimation.max_flows < flows ? PM_NOTES_BYTES / 4
                                                                                                : PM_NOTES_BYTES);
            opened.rodata->watches_lines = settings.watches_lines;
            opened.rodata->can_be_preempted = settings.can_be_preempted;
            bpf_map__set_max_entries(opened.maps.per_cpu, settings.can_be_preempted ? PM_NESTED_RUNS : 1);
        });
        skeleton->bss->receiver_memory.connection_sets = bpf_map__max_entries(skeleton->maps.connection_sets);
        return {HookProgram(skeleton),
                skeleton->bss->receiver_memory,
                SharedMaps::of(*skeleton),
                skeleton->maps.connection_sets,
                skeleton->maps.notes,
                bpf_program__fd(skeleton->progs.free_dead_flows),
                std::max(settings.max_paths, settings.least_measured)};
    }
};

} // namespace pricemark
