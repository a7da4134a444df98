#pragma once

#include "tools/report/extract.h"

namespace pricemark {

/// One HTML page, with no script and nothing to load.
std::string report_page(const std::list<Extract>& extracts);

} // namespace pricemark
