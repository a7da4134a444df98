#pragma once

#include "common/cluster/pod_queues.h"
#include "common/past/past.h"
#include "receiver/lines/shaped_line.h"

namespace pricemark {

/// What the rest of `run` knows of this host's own queues, which are no part of a line's.
struct OwnQueues {
    std::shared_ptr<const Past> of_links;
    std::shared_ptr<ShapedLine> shaped; ///< null without --shape
    std::shared_ptr<const PodQueues> to_pods = nullptr;
};

} // namespace pricemark
