#pragma once

#include <fstream>
#include <optional>
#include <string>

#include "common/daemon/interrupts.h"

namespace pricemark {

struct DemoOptions {
    double speed = 1;                 ///< above 1, each phase is shorter
    std::optional<std::string> trace; ///< a CSV file for all readings
};

/// Moves a bottleneck along a path, and shows the links' prices beside the receiver's estimate: DMTM, then RAM.
void run_tracking_demo(const DemoOptions& options, Interrupts& interrupts);

/// Runs cubic, bbr and pricemark in turn on one bottleneck, and shows throughput, queue delay and fairness.
void run_control_demo(const DemoOptions& options, Interrupts& interrupts);

/// Has two gateways watch the line between them, while a laptop fills first the provider's queue and then a shaper's.
void run_sites_demo(const DemoOptions& options, Interrupts& interrupts);

/// Runs the same daemon on three routers and four hosts, and shows what a hub says as their bottleneck moves.
void run_network_demo(const DemoOptions& options, Interrupts& interrupts);

/// Fills a modem's queue on a line whose rate moves, without a shaper and then with one that follows it.
void run_shape_demo(const DemoOptions& options, Interrupts& interrupts);

/// A stream that is not open if no trace is wanted.
std::ofstream open_trace(const DemoOptions& options, const char* heading);
/// Sleeps, and throws if the user interrupts.
void pause_demo(Interrupts& interrupts, Seconds time);

} // namespace pricemark
