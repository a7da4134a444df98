// Ids for a cluster's links that any node can work out from what the API tells it. 16 bits are too few to be unique in
// a cluster, so an id is looked for only among the links at the two ends of its path.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "common/text/address.h"

namespace pricemark {

/// A node's own links have this many ids in a row.
inline constexpr unsigned ids_of_a_node = 32;

/// What a link of a node belongs to.
struct LinkOwner {
    enum class Kind : std::uint8_t { node, to_pod, from_pod };

    Kind kind = Kind::node;
    std::vector<pm_address> addresses = {}; ///< of its pod, once that has any. IPv4's come first
};

std::uint16_t first_id_of_node(std::string_view node);
std::uint16_t id_of_pod_link(std::string_view address, LinkOwner::Kind kind);

} // namespace pricemark
