#pragma once

#include "lab/sim/marking.h"
#include "lab/sim/queueing.h"

namespace pricemark {

/// The options of a simulation in virtual time.
struct QueueingSimSettings {
    QueueingModel model;
    unsigned runs = 10;

    void declare(Options& options);
    /// Takes the options that the two kinds of simulation share.
    void finish(const MarkingModel& marking);

    [[nodiscard]] bool is_wanted() const { return !model.queues.empty(); }
    /// A record for each run. Times are in seconds.
    [[nodiscard]] Json run(std::uint64_t seed) const;
};

} // namespace pricemark
