#pragma once

#include "tools/probing/prober.h"

namespace pricemark {

struct TraceSettings : ProbeSettings {
    unsigned count = 30;
    unsigned max_hops = 30;
    Seconds interval = 20ms;

    void declare(Options& options);
};

/// Prints the highest price up to each hop of each route, and which link sets it. Throws, after that, if no hop
/// answered.
void trace(const TraceSettings& settings);

} // namespace pricemark
