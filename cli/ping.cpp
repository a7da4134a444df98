#include "tools/ping/ping.h"

#include "cli/commands.h"

namespace pricemark {

Command ping_command()
{
    return make_command<PingSettings>("ping", "Ask for the highest price on the path to a host that reflects",
                                      [](const Loader<PingSettings>& load) {
                                          ping(load());
                                          return 0;
                                      });
}

} // namespace pricemark
