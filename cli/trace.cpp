#include "tools/trace/trace.h"

#include "cli/commands.h"

namespace pricemark {

Command trace_command()
{
    return make_command<TraceSettings>("trace", "Find the hop that sets a path's price",
                                       [](const Loader<TraceSettings>& load) {
                                           trace(load());
                                           return 0;
                                       });
}

} // namespace pricemark
