#pragma once

#include "bpf/receiver/estimators/clues.h"
#include "common/text/json.h"

namespace pricemark {

struct Bottleneck {
    enum class State { unproven, named, calm, tied, elsewhere } state = State::unproven;
    std::optional<std::uint16_t> link_id = {};

    [[nodiscard]] const char* state_name() const;
    [[nodiscard]] Json json() const { return {{"state", state_name()}, {"link_id", or_null(link_id)}}; }
};

/// The link with the highest delay now, for a price that can be followed.
Bottleneck worst_link(const pm_clues& clues);
/// The link with the highest mean delay, for a price that comes and goes. `heaviest` is the weight of a mark at its
/// highest.
Bottleneck link_of_most_waiting(const pm_clues& clues, double heaviest);

} // namespace pricemark
