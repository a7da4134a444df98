#include "tools/bandwidth/bandwidth.h"

#include "cli/commands.h"

namespace pricemark {

Command bandwidth_command()
{
    return make_command<BandwidthSettings>("bandwidth",
                                           "Find the rate that is available to a host that reflects, from loss alone",
                                           [](const Loader<BandwidthSettings>& load) {
                                               measure_bandwidth(load());
                                               return 0;
                                           });
}

} // namespace pricemark
