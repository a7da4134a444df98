#pragma once

#include "common/http/metrics.h"
#include "common/protocol/shared_settings.h"

namespace pricemark {

/// Metrics that name their hosts and links, starting with those that the agent and the receiver both have. By
/// pricemark_settings_info, hosts whose shared settings differ can be found. The settings must outlive the result.
Metrics start_metrics(const char* role, const SharedSettings& shared, const std::string& fingerprint,
                      const std::vector<std::string>& awaited);

/// The end of the name of a metric that gives a price as a physical quantity.
inline const char* quantity_suffix(const FullScale& scale)
{
    return scale.is_time ? "delay_seconds" : "load_ratio";
}

} // namespace pricemark
