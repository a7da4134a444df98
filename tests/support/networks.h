// Random networks for lab/model, and what is asked of the congestion control on each.
#pragma once

#include "lab/model/loop.h"

namespace pricemark::test {

/// One link of 5 to 50 Mbit/s and up to six flows of ours, which start at any time in the first 10 s. Some networks
/// have bursts that overflow the buffer, a change of rate, a route that gets longer, or cubic rivals that come and go.
/// Nothing changes after `last_change`.
Experiment random_network(std::uint64_t seed);
inline constexpr Seconds last_change = 25s;

/// One flow of this congestion control, for a minute, on a radio link with half a second of buffer.
Experiment radio_link(const std::string& control, std::uint64_t seed);
/// One flow for 35 s, and rivals from 2 s until `rivals_leave`.
Experiment beside_rivals(const std::string& control, unsigned count, const std::string& rival);
inline constexpr Seconds rivals_leave = 30s;
/// The first flow's rate over the mean of the others'.
double ratio_to_rivals(const ExperimentResult& result, Seconds from, Seconds to);

/// The start of 5 s in which the link had room and a flow of ours stayed under half of a fair share. A flow that loss
/// holds back is excused if cubic in its place has no more than twice as much then. Under --signals, a link that has
/// ever had less than 1.5 Mbit/s for each flow gets 10 s, since such flows carry under 30 probes a second.
std::optional<Seconds> find_starving(const Experiment& experiment, const ExperimentResult& result, std::uint64_t seed);
/// On that random network no flow starves; and unless it has bursts, its link ends up well used and with little queue.
void expect_fair_and_settled(std::uint64_t seed);

} // namespace pricemark::test
