#include "tools/run/run.h"

#include "cli/commands.h"

namespace pricemark {

Command run_command()
{
    return make_command<RunSettings>(
        "run",
        "Watch this host's lines, queues and paths, and keep their history. It does an agent's and a receiver's work",
        [](const Loader<RunSettings>& load) {
            run_both(load);
            return 0;
        });
}

} // namespace pricemark
