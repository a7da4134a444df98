#pragma once

#include "common/protocol/shared_settings.h"
#include "common/service/metrics.h"

namespace pricemark {

/// Adds pricemark_settings_info, by which hosts whose shared settings differ can be found.
void add_settings_info(Metrics& metrics, const char* role, const SharedSettings& shared,
                       const std::string& fingerprint);

/// The end of the name of a metric that gives a price as a physical quantity.
inline const char* quantity_suffix(const FullScale& scale)
{
    return scale.is_time ? "delay_seconds" : "load_ratio";
}

} // namespace pricemark
