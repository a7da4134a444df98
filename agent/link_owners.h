#pragma once

#include "common/cluster/pod_links.h"

namespace pricemark {

/// On a node of a cluster: which pod each link serves, and the id that goes with that.
class LinkOwners {
public:
    explicit LinkOwners(std::string node) : node_(std::move(node)) {}

    struct Link {
        LinkOwner owner;
        std::uint16_t id = 0;
        bool was_up = false;
    };

    /// A pod gets its address some time after its link, so call this every second or so.
    void follow(const std::vector<const Interface*>& priced, const Interfaces& interfaces);
    /// Of one of those.
    [[nodiscard]] const Link& of(const Interface& interface) const { return links_.at(interface.index); }

private:
    [[nodiscard]] std::uint16_t free_id_of_node(const std::string& name) const;

    std::string node_;
    PodLinks pods_;
    std::map<int, Link> links_; ///< by ifindex
};

} // namespace pricemark
