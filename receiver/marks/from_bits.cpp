#include <algorithm>
#include <cmath>

#include "receiver/marks/estimate.h"

namespace pricemark {
namespace {

/// An unknown bit could be either, so it counts as a half.
Bounded hop_price(const pm_bits_estimator& answers, unsigned hop, unsigned bits)
{
    const unsigned known = answers.known[0][hop] | answers.known[1][hop];
    const unsigned least = answers.value[hop] & known;
    const unsigned most = least | (~known & ((1U << bits) - 1));
    const double step = std::ldexp(1, -int(bits));
    return {(least + most + 1) * step / 2, least * step, (most + 1) * step};
}

} // namespace

Estimate estimate_from_bits(const pm_marks& marks, const EstimationSettings& settings, unsigned links)
{
    const SharedSettings& shared = settings.shared;
    Estimate estimate;
    bool all_known = true;
    bool all_full = true;
    for (unsigned hop = 0; hop < std::min(links, shared.hops); hop++) {
        const Bounded& each = estimate.hops.emplace_back(hop_price(marks.bits, hop, shared.bits));
        estimate.price += each.price;
        estimate.lower += each.lower;
        estimate.upper += each.upper;
        all_known = all_known && each.upper - each.lower <= std::max(0.25, std::ldexp(1, -int(shared.bits)));
        all_full = all_full && each.upper == 1;
    }
    const auto* beyond_path = marks.bits.value + estimate.hops.size();
    const bool stray_marks =
        std::any_of(beyond_path, std::end(marks.bits.value), [](__u8 value) { return value != 0; });

    if (links > shared.hops) {
        estimate.state = PathState::inconsistent;
        estimate.reason = {"too_many_hops", "the path has more hops than --hops, so the last ones are never asked",
                           "Raise it on every host"};
    } else if (!all_known) {
        estimate.reason = {"few_marks", "some hop's high bits have not been asked for since its price last changed"};
    } else if (all_full) {
        estimate.state = PathState::saturated;
        estimate.reason = saturated_reason;
    } else if (stray_marks) {
        estimate.state = PathState::inconsistent;
        estimate.reason = {
            "other_settings",
            "marks answer for hops that the path does not have: the hosts differ in their shared settings"};
    } else {
        estimate.state = PathState::ok;
    }
    return estimate;
}

} // namespace pricemark
