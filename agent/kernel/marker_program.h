#pragma once

#include "agent/kernel/queue_maps.h"
#include "bpf/marker/maps.h"
#include "common/system/attachment.h"

namespace pricemark {

/// One build of bpf/marker/marker.bpf.c, loaded into the kernel.
struct MarkerProgram : HookProgram {
    pm_marker_memory& memory;
    QueueMapHandles queue_maps;

    /// The fastest build for this hook that the kernel accepts.
    static MarkerProgram load(Hook hook);

    template <typename Skeleton>
    static MarkerProgram load()
    {
        const auto skeleton = load_skeleton<Skeleton>("marker");
        return {HookProgram(skeleton), skeleton->bss->marker_memory, QueueMapHandles::of(*skeleton)};
    }

    template <typename Preferred, typename Fallback>
    static MarkerProgram load_either()
    {
        try {
            return load<Preferred>();
        } catch (const Error&) {
            return load<Fallback>();
        }
    }
};

} // namespace pricemark
