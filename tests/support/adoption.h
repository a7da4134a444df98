// Networks in which --adopt could cost a connection its rate, for lab/model and for real TCP alike.
#pragma once

#include "lab/control/experiment.h"

namespace pricemark::test {

/// The first flow is the one that may be adopted, and any other is its rival.
struct Hazard {
    std::string name;
    Experiment experiment;

    /// On a host with this control, with --adopt or without.
    [[nodiscard]] Experiment on(const std::string& control, bool adopts) const;
    /// The first flow's Mbit/s; or if it sends answers, the median milliseconds of one.
    [[nodiscard]] double figure(const ExperimentResult& result) const;
    /// How well the first figure stands beside the second, as a ratio of speeds,
    [[nodiscard]] double ratio(double adopted, double alone) const;
    /// and the least that will do: 0.9 of the rate, 0.75 beside rivals, or 1.25 times as long.
    [[nodiscard]] double least_ratio() const;
};

std::vector<Hazard> hazards();
/// One of those kinds, with a random rate, round trip and buffer, and a random amount of its trouble.
Hazard random_hazard(std::uint64_t seed);

} // namespace pricemark::test
