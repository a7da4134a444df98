#pragma once

#include "common/cluster/link_ids.h"
#include "common/system/interface.h"

namespace pricemark {

/// Finds the pods behind a node's links. It asks only the kernel, so it works under any plugin that gives a pod a pair.
class PodLinks {
public:
    PodLinks();

    LinkOwner owner_of(const Interface& link, const Interfaces& interfaces);

private:
    /// IPv4's come first.
    std::vector<pm_address> addresses_behind(const Interface& link);

    Netlink netlink_;
};

} // namespace pricemark
