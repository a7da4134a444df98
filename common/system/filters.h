#pragma once

#include "common/system/attachment.h"

namespace pricemark {

/// A tc filter.
struct Filter {
    std::uint32_t priority = 0;
    std::uint32_t handle = 0;
    bool is_bpf = false;
    int redirects_to = 0; ///< the ifindex that its mirred action sends packets out of, or 0
    bool takes_any_protocol = false;
};

/// In the order in which they run. A priority of 0 means all.
std::vector<Filter> list_filters(Netlink& netlink, int ifindex, Direction direction, std::uint32_t priority = 0);
/// Those by which its root qdisc classifies.
std::vector<Filter> list_root_filters(Netlink& netlink, int ifindex);

} // namespace pricemark
