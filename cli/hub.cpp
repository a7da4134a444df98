#include "tools/hub/hub.h"

#include "cli/commands.h"

namespace pricemark {

Command hub_command()
{
    return make_command<HubSettings>(
        "hub", "Serve one page for many daemons, from each slow path to its link and who fills that",
        [](const Loader<HubSettings>& load) {
            run_hub(load());
            return 0;
        });
}

} // namespace pricemark
