#pragma once

#include "lab/shape/line_plan.h"
#include "lab/shape/line_record.h"

namespace pricemark::test {

using Flows = std::array<unsigned, 2>;
inline constexpr Flows uploads = {4, 0};
inline constexpr Flows downloads = {0, 4};
inline constexpr Flows both_ways = {4, 4};

inline constexpr std::array all_harms = {
    LinePlan::Harm::idle,      LinePlan::Harm::outage,     LinePlan::Harm::silence,     LinePlan::Harm::longer_route,
    LinePlan::Harm::dead_ping, LinePlan::Harm::lying_ping, LinePlan::Harm::others_queue};
inline constexpr std::array harm_names = {"idle",      "outage",     "silence",     "longer_route",
                                          "dead_ping", "lying_ping", "others_queue"};

/// In all of these, a direction with no flows has room for the ACKs.
LinePlan steady_line(BitRate rate, Flows flows = uploads);
/// 20, 8, 20 and 12 Mbit/s, for 20 s each. With both directions, down is one step ahead.
LinePlan stepping_line(Flows flows = uploads);
/// The control's radio link, for a minute.
LinePlan radio_line(std::uint64_t seed, Flows flows = uploads);
/// 20 Mbit/s and two pinged hosts, with this from the 8th second on.
LinePlan harmed_line(LinePlan::Harm harm, Flows flows = uploads);
/// Any rates, steps, round trip, buffer, load, witnesses and harm.
LinePlan random_line(std::uint64_t seed);

/// The longest time from a fall of the line's rate until its queue is under this wait.
Seconds slowest_return(const LinePlan& plan, Way way, const LineRecord& record, Seconds wait);

} // namespace pricemark::test
