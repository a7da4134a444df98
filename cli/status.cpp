#include "tools/status/status.h"

#include "cli/commands.h"

namespace pricemark {

Command status_command()
{
    return make_command<StatusSettings>("status", "Show the running daemons' lines, links and paths, worst first",
                                        [](const Loader<StatusSettings>& load) {
                                            show_status(load());
                                            return 0;
                                        });
}

} // namespace pricemark
