#include "common/service/link_set.h"

#include "common/system/claim.h"
#include "common/text/error.h"

namespace pricemark {

void LinkSet::hold(Link& link, const Interface& interface) const
{
    Fd right = claim(role_, interface.index, interface.name);
    link.attachment = attach_(interface);
    link.claim = std::move(right);
    link.interface = interface;
}

LinkSet LinkSet::with(const std::vector<std::string>& names, const Interfaces& interfaces) const
{
    LinkSet next(role_, attach_);
    for (const std::string& name : names) {
        const auto known = links_.find(name);
        const auto& link = next.links_[name] = known != links_.end() ? known->second : std::make_shared<Link>();
        if (known == links_.end())
            hold(*link, find_interface(interfaces, name));
    }
    return next;
}

void LinkSet::follow(const Interfaces& interfaces)
{
    // All are released first, in case two interfaces have swapped names.
    for (const auto& [name, link] : links_) {
        const auto found = interfaces.find(name);
        if (found != interfaces.end() && found->second.index == link->interface.index &&
            (!link->attachment || link->attachment->alive())) {
            link->interface = found->second;
        } else {
            link->attachment.reset();
            link->claim = Fd();
        }
    }
    for (const auto& [name, link] : links_) {
        if (link->claim)
            continue;
        try {
            if (!interfaces.contains(name))
                throw Error("{} has gone; waiting for it to return", name);
            hold(*link, interfaces.at(name));
            link->problem.set("");
            log::info("{} is in use again", name);
        } catch (const Error& error) {
            link->problem.set(error.what());
        }
    }
}

const Interface* LinkSet::find(const std::string& name) const
{
    const Link& link = *links_.at(name);
    return link.claim ? &link.interface : nullptr;
}

} // namespace pricemark
