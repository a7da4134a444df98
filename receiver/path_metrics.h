#pragma once

#include "common/protocol/exported.h"
#include "receiver/answer/path_report.h"

namespace pricemark {

/// Adds the series of a path; of its routes, if it has several; and of the flows that it lists.
void add_path(Metrics& metrics, const PathReport& path, const SharedSettings& shared);
Metrics::Labels labels_of(const PathReport& path, const SharedSettings& shared);

} // namespace pricemark
