#include "common/protocol/exported.h"

#include "common/text/strings.h"

namespace pricemark {

void add_settings_info(Metrics& metrics, const char* role, const SharedSettings& shared, const std::string& fingerprint)
{
    metrics.gauge("pricemark_settings_info",
                  "The shared settings. Every host of a domain must have the same fingerprint.",
                  {{"role", role},
                   {"fingerprint", fingerprint},
                   {"scheme", std::string(shared.scheme.name)},
                   {"table", printable(shared.table.name)},
                   {"mapping", shared.mapping.name()},
                   {"version", PRICEMARK_VERSION}},
                  1);
}

} // namespace pricemark
