#include "common/protocol/scheme.h"

#include <algorithm>
#include <cmath>

namespace pricemark {

std::uint32_t level_of(double price, const pm_wire& wire, double phi)
{
    switch (wire.rule) {
    case PM_RULE_REM:
    case PM_RULE_STRETCHED_REM:
        return std::uint32_t(std::lround((1 - std::pow(phi, -price)) * PM_CERTAIN));
    case PM_RULE_BASE_TWO:
        return std::min(std::uint32_t(std::ldexp(price, wire.bits)), (1U << wire.bits) - 1);
    default:
        return std::uint32_t(std::lround(price * PM_FULL_SCALE));
    }
}

pm_rem_powers powers_of(double phi)
{
    pm_rem_powers powers{};
    for (unsigned i = 0; i < PM_POSITIONS; i++)
        powers.of_position[i] = std::uint32_t(std::lround(std::pow(phi, -double(i)) * PM_CERTAIN));
    return powers;
}

} // namespace pricemark
