#pragma once

#include "lab/control/experiment.h"

namespace pricemark {

/// Whether its links are tbfs in a row, under DMTM, and its flows pricemark's, cubic's or bbr's.
bool has_model(const Experiment& experiment);

/// Runs such an experiment in virtual time, with the real law, marks, receiver and congestion control. The same seed
/// gives the same result.
ExperimentResult model_experiment(const Experiment& experiment, std::uint64_t seed);

} // namespace pricemark
