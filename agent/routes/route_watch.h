#pragma once

#include <thread>

#include "bpf/marker/maps.h"

namespace pricemark {

/// Tells the XDP marker when routes change, and which links it may remember by destination, for as long as this lives.
/// It follows the network namespace that is current. It has a thread, since a full table takes seconds to read.
class RouteWatch {
public:
    explicit RouteWatch(pm_routing& routing);

private:
    std::jthread thread_;
};

} // namespace pricemark
