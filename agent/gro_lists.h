#pragma once

#include <optional>

#include "common/system/interface.h"
#include "common/system/offloads.h"

namespace pricemark {

struct GroLists {
    std::string problem;
    std::string fix;
};

/// With rx-gro-list, merged packets keep their own headers, and TC can reach only the first. Nothing if no interface
/// that is up has it on.
std::optional<GroLists> find_gro_lists(const Offloads& offloads, const Interfaces& interfaces,
                                       const Meanwhile& meanwhile = nothing_meanwhile);

} // namespace pricemark
