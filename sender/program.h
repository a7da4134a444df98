#pragma once

#include "bpf/control/maps.h"
#include "common/system/skeleton.h"

namespace pricemark {

/// The congestion control, loaded into the kernel but not yet known to TCP.
struct ControlProgram {
    /// Throws with the reason if this kernel cannot run it.
    static ControlProgram load();
    /// The build for kernels that do not ask a congestion control for its least burst.
    static ControlProgram load_plain();

    std::shared_ptr<void> owner;
    pm_control_memory* memory = nullptr;
    int option_reader = -1;
    const bpf_map* operations = nullptr;
};

} // namespace pricemark
