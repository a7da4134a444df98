#pragma once

#include "common/system/interface.h"
#include "common/system/offloads.h"
#include "common/text/trouble.h"

namespace pricemark {

/// With rx-gro-list, merged packets keep their own headers, and TC can reach only the first. Empty if no interface
/// that is up has it on.
Trouble find_gro_lists(const Offloads& offloads, const Interfaces& interfaces,
                       const Meanwhile& meanwhile = nothing_meanwhile);

} // namespace pricemark
