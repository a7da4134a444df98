#include "tools/watch/watch.h"

#include "cli/commands.h"

namespace pricemark {

Command watch_command()
{
    return make_command<WatchSettings>(
        "watch", "Show this host's lines and queues, who fills them, and the wait of its TCP, live and with no daemon",
        [](const Loader<WatchSettings>& load) {
            watch_host(load());
            return 0;
        });
}

} // namespace pricemark
