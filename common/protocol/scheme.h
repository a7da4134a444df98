#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "bpf/rules/rules.h"

namespace pricemark {

/// A marking rule from bpf/rules/, and which ECT codepoint is its mark.
struct Scheme {
    std::string_view name;
    pm_rule rule = PM_RULE_DMTM;
    pm_ecn_bits mark = PM_ECT1;

    /// Whether the marks carry only a sum, which a nonlinear mapping would break.
    [[nodiscard]] bool sums_in_flight() const { return rule > PM_RULE_BASE_TWO; }
};

inline constexpr std::array schemes = {
    Scheme{"dmtm", PM_RULE_DMTM, PM_ECT1},         Scheme{"ram", PM_RULE_RAM, PM_ECT1},
    Scheme{"rem", PM_RULE_REM, PM_ECT1},           Scheme{"stretched-rem", PM_RULE_STRETCHED_REM, PM_ECT1},
    Scheme{"base-two", PM_RULE_BASE_TWO, PM_ECT1}, Scheme{"dmtm-dual", PM_RULE_DMTM, PM_ECT0},
    Scheme{"ram-dual", PM_RULE_RAM, PM_ECT0},      Scheme{"rem-dual", PM_RULE_REM, PM_ECT0},
};

/// Encodes a link's price as its rule reads it.
std::uint32_t level_of(double price, const pm_wire& wire, double phi);
pm_rem_powers powers_of(double phi);

} // namespace pricemark
