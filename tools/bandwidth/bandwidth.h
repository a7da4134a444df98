#pragma once

#include "tools/bandwidth/strategies.h"
#include "tools/bandwidth/trackers.h"
#include "tools/bandwidth/trains.h"

namespace pricemark {

struct BandwidthSettings {
    TargetSettings target;
    TrainSettings trains;
    StrategyKind strategy = strategies[0];
    double alpha = 4;
    bool track = false;
    TrackerKind tracker = trackers[0];
    std::uint64_t count = UINT64_MAX;
    Seconds interval = 0s;

    void declare(Options& options);
    void finish() {}
};

/// Prints each train and then the rate, with what finding it cost. Throws, after that, if it found none.
void measure_bandwidth(const BandwidthSettings& settings);

} // namespace pricemark
