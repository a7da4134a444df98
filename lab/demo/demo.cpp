#include "lab/demo/demo.h"

#include "common/text/error.h"

namespace pricemark {

void pause_demo(Interrupts& interrupts, Seconds time)
{
    if (!interrupts.sleep(time))
        throw Error("interrupted; the demo's namespaces and processes are gone");
}

std::ofstream open_trace(const DemoOptions& options, const char* heading)
{
    std::ofstream trace;
    if (options.trace)
        trace.open(*options.trace);
    if (!trace)
        throw Error("cannot write {}: {}", *options.trace, describe_errno());
    trace << heading << '\n';
    return trace;
}

} // namespace pricemark
