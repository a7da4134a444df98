#pragma once

#include <string>
#include <vector>

#include "common/text/json.h"

namespace pricemark {

/// The headings, and the cells, for those of `spare`, `loss` and `bottleneck` that an entry's `signals` has.
std::vector<std::string> signal_headings(const Json& entry);
std::vector<std::string> signal_cells(const Json& entry);
/// The same as " spare=12 Mbit/s loss=0% bottleneck=link 7".
std::string signal_words(const Json& entry);

/// As in " (5 s old)"; nothing for a figure that is fresh.
std::string age_remark(const Json& entry);

} // namespace pricemark
