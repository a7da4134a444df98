// Compiled in this tree and in the last release's, so it uses only what both have.
#pragma once

#include "tests/bench/repeats.h"

// After the types of their memory.
#include <bench_marker_tc.skel.h>
#include <bench_marker_tc_in_place.skel.h>

namespace pricemark::test {

/// The marker at TC with --signals all, on one TCP flow at price 0.5.
class MarkedFlow {
public:
    /// Nanoseconds for each packet.
    double added()
    {
        const Host::Visit visit(loaded.router());
        loaded.marker().set_levels({{loaded.ifindex(), PM_FULL_SCALE / 2, {39'000, 39'000, 39'000}, true, 1}});
        loaded.marker().renew_lease();
        const std::uint64_t before = loaded.count(PM_MARKED);
        const double time = Repeater(loaded.marker().program(), Hook::tc, {}, {}, loaded.ifindex()).added();
        if (loaded.count(PM_MARKED) - before < repeats / 10)
            throw Error("too few packets were marked, so the wrong code was timed");
        return time;
    }

    LoadedMarker loaded{Hook::tc, "--to any --signals all",
                        MarkerProgram::load_either<bench_marker_tc_in_place_bpf, bench_marker_tc_bpf>};
};

} // namespace pricemark::test
