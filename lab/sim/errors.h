#pragma once

#include "lab/sim/marking.h"

namespace pricemark {

/// A mean over trials, and its standard error.
struct Measured {
    double mean = 0;
    double error = 0;
};

/// How far estimates were from the truth.
struct Errors {
    std::uint64_t packets = 0; ///< sent so far; 0 in the row for the whole run
    Measured truth;
    Measured estimate;
    Measured absolute;
    Measured squared;
    Measured covered; ///< the share with the truth within the bounds
    Measured missed;  ///< the share that were off by more than the tolerance, relative to the truth
    Measured named;   ///< under --signals: the shares that named a worst link, and another
    Measured misnamed;
    double lowest = 0;
    double highest = 0;
    double p99 = 0; ///< of the absolute error, as is the next
    double worst = 0;
};

struct Measuring {
    std::vector<std::uint64_t> checkpoints; ///< packet counts, rising
    /// Also average over all packets after this many. It takes an estimate at each, so it is slower.
    std::optional<std::uint64_t> warm_up = std::nullopt;
    double tolerance = 0.1;
};

/// Runs the trials. Returns a row for each checkpoint, then one for the whole run if that is asked for.
std::vector<Errors> measure(const MarkingModel& model, const Measuring& measuring,
                            const std::function<void(std::uint64_t trials_done)>& progress = {});

} // namespace pricemark
