#pragma once

#include <array>
#include <optional>

#include "bpf/receiver/maps.h"
#include "common/text/trouble.h"

namespace pricemark {

/// From PM_ECN_WIPED on.
inline constexpr std::array<const char*, PM_ECN_FAULTS - 1> ecn_fault_names = {"wiped", "unused", "given_up",
                                                                               "not_asked", "not_agreed"};

/// What a receiver, or a capture, shows of traffic that carries no marks.
struct EcnEvidence {
    pm_receiver_cpu counters{};
    std::array<bool, PM_ECN_FAULTS> is_recent{};
    /// For each fault, this host's sysctl; nothing for a capture, or if the packets were only passing through.
    std::array<std::optional<int>, PM_ECN_FAULTS> tcp_ecn{};
    bool has_marked_paths = false;
    bool has_plain_paths = false;
    Gravity gravity = Gravity::notable; ///< of the lack of ECN: minor where no agent could use it
};

FixedTrouble explain(pm_ecn_fault fault, std::optional<int> tcp_ecn = std::nullopt);
/// Why no path has marks, and what to do about it.
Trouble explain_no_marks(const EcnEvidence& evidence);
/// What keeps traffic from having a price: that of paths which are listed without one, or which tried to use ECN.
std::vector<Trouble> ecn_notes(const EcnEvidence& evidence);

} // namespace pricemark
