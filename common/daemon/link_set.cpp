#include "common/daemon/link_set.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "common/system/claim.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {

void LinkSet::choose(const Interfaces& interfaces)
{
    names_ = choice_.names_among(interfaces);
    awaited_ = choice_.awaited(interfaces);
    // Names come first, and their options have their own limit.
    const auto named =
        std::size_t(std::ranges::count_if(names_, [&](const std::string& name) { return is_named(name); }));
    const std::size_t most = std::max(named, max_links);
    too_many_.set(names_.size() <= most ? ""
                                        : fmt::format("the patterns fit more than {} interfaces, and the rest are left "
                                                      "out. Share them among several daemons",
                                                      max_links));
    names_.resize(std::min(names_.size(), most));
}

bool LinkSet::is_named(const std::string& name) const
{
    return std::ranges::find(choice_.words, name) != choice_.words.end();
}

std::shared_ptr<LinkSet::Link> LinkSet::holder_of(const Interface* interface) const
{
    for (const auto& [name, link] : links_)
        if (interface != nullptr && link->claim && link->interface.index == interface->index)
            return link;
    return nullptr;
}

bool LinkSet::spares(const std::string& name, const Interface& interface) const
{
    return spare_ && spare_(interface, choice_.how_taken(name, interface));
}

void LinkSet::hold(Link& link, const std::string& name, const Interface& interface) const
{
    Fd right = claim(role_, interface.index, interface.name);
    link.is_spared = spares(name, interface);
    link.attachment = link.is_spared ? nullptr : attach_(interface);
    link.claim = std::move(right);
    link.interface = interface;
}

LinkSet LinkSet::with(const LinkChoice& choice, const Interfaces& interfaces, const Meanwhile& meanwhile) const
{
    LinkSet next(role_, attach_, grace_, spare_);
    next.choice_ = choice;
    next.too_many_ = too_many_;
    next.choose(interfaces);
    for (const std::string& name : next.names_) {
        const Interface* interface = interface_named(interfaces, name);
        const auto known = links_.find(name);
        auto& link = next.links_[name] = known != links_.end() ? known->second : holder_of(interface);
        if (link)
            continue;
        link = std::make_shared<Link>();
        if (interface != nullptr && next.is_named(name))
            next.hold(*link, name, *interface);
        meanwhile();
    }
    next.take_up(interfaces, Seconds(INFINITY), meanwhile);
    return next;
}

void LinkSet::clear(const Meanwhile& meanwhile)
{
    names_.clear();
    for (; !links_.empty(); meanwhile())
        links_.erase(links_.begin());
}

bool LinkSet::follow(const Interfaces& interfaces, const Meanwhile& meanwhile)
{
    constexpr Seconds longest_batch = 500ms; // after which the caller can use its links, and hear of signals
    choose(interfaces);
    const std::set<std::string> wanted(names_.begin(), names_.end());
    for (auto link = links_.begin(); link != links_.end(); meanwhile())
        link = wanted.contains(link->first) ? std::next(link) : links_.erase(link);
    // All are released first, in case two interfaces have swapped names.
    for (const std::string& name : names_) {
        auto& link = links_[name];
        if (!link) {
            link = std::make_shared<Link>();
            link->not_before = now() + grace_;
        }
        const Interface* interface = interface_named(interfaces, name);
        if (interface != nullptr && interface->index == link->interface.index &&
            (link->is_spared ? spares(name, *interface) : !link->attachment || link->attachment->alive())) {
            link->interface = *interface;
        } else {
            link->attachment.reset();
            link->claim = Fd();
        }
        meanwhile();
    }
    return take_up(interfaces, now() + longest_batch, meanwhile);
}

bool LinkSet::take_up(const Interfaces& interfaces, Seconds deadline, const Meanwhile& meanwhile)
{
    for (const auto& [name, link] : links_) {
        if (link->claim || now() < link->not_before)
            continue;
        const bool is_new = link->interface.index == 0;
        try {
            if (const Interface* interface = interface_named(interfaces, name))
                hold(*link, name, *interface);
            else if (!is_new)
                throw Error("{} has gone; waiting for it to return", name);
            else if (link->problem.text().empty())
                throw Error("waiting for {}: {}", name, describe_missing(interfaces, name));
            else
                continue;
            link->problem.set("");
            log::info("{} {}", name,
                      link->is_spared ? "gets no program for now, so that others can give it an ingress qdisc"
                      : is_new        ? "is in use"
                                      : "is in use again");
        } catch (const Error& error) {
            link->problem.set(error.what());
        }
        meanwhile();
        // Only after one that has worked, or those that keep failing could keep it from the rest.
        if (link->claim && now() > deadline)
            return true;
    }
    return false;
}

const Interface* LinkSet::find(const std::string& name) const
{
    const Link& link = *links_.at(name);
    return link.claim ? &link.interface : nullptr;
}

std::string LinkSet::problem(const std::string& name) const
{
    const std::string& text = links_.at(name)->problem.text();
    return text.empty() ? "it has only just come" : text;
}

Trouble describe_awaited(const std::vector<std::string>& awaited)
{
    return awaited.empty() ? Trouble()
                           : Trouble{"awaited", "waiting for interfaces that do not exist now: " + join(awaited, ", ")};
}

} // namespace pricemark
