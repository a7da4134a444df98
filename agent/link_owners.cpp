#include "agent/link_owners.h"

#include <algorithm>

#include "common/text/strings.h"

namespace pricemark {

std::uint16_t LinkOwners::free_id_of_node(const std::string& name) const
{
    std::uint16_t id = 0;
    for (unsigned tried = 0; tried < ids_of_a_node; tried++) {
        id = std::uint16_t(first_id_of_node(node_) + ((stable_hash(name) >> 16) + tried) % ids_of_a_node);
        if (std::ranges::none_of(links_, [&](const auto& entry) {
                return entry.second.owner.kind == LinkOwner::Kind::node && entry.second.id == id;
            }))
            break;
    }
    return id;
}

void LinkOwners::follow(const std::vector<const Interface*>& priced, const Interfaces& interfaces)
{
    std::erase_if(links_, [&](const auto& entry) {
        const LinkOwner& owner = entry.second.owner;
        const auto link = std::ranges::find(priced, entry.first, &Interface::index);
        return link == priced.end() || !entry.second.was_up ||
               (owner.kind != LinkOwner::Kind::node && owner.addresses.empty());
    });
    for (const Interface* link : priced) {
        if (links_.contains(link->index))
            continue;
        const LinkOwner owner = pods_.owner_of(*link, interfaces);
        const std::string pod = owner.addresses.empty() ? link->name : to_string(owner.addresses[0]);
        links_[link->index] = {
            owner, owner.kind == LinkOwner::Kind::node ? free_id_of_node(link->name) : id_of_pod_link(pod, owner.kind),
            link->up};
    }
}

} // namespace pricemark
