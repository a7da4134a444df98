#include "common/cluster/directory.h"

#include <algorithm>
#include <fstream>

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

using enum LinkOwner::Kind;

Resident resident_in(std::string_view line)
{
    return {take_until(line, '\t'), take_until(line, '\t'), take_until(line, '\t'), take_until(line, '\t')};
}

LinkName name_of_node_link(std::string_view node, std::uint16_t id)
{
    return {printable(node), fmt::format("{}, link {}", printable(node), id)};
}

LinkName name_of_pod_link(std::string_view node, LinkOwner::Kind kind, const std::optional<Resident>& pod)
{
    const std::string lead = fmt::format("{}, {} ", printable(node), kind == to_pod ? "to" : "from");
    if (!pod || pod->pod.empty())
        return {lead + "a pod", lead + "a pod"};
    return {lead + "pod " + printable(pod->pod), lead + printable(pod->workload)};
}

} // namespace

Directory::Directory(std::string text) : text_(std::move(text))
{
    std::string_view rest = text_;
    if (!rest.starts_with(heading) || !rest.ends_with('\n'))
        throw UsageError("it is not a whole file of this release of pricemark-kube");
    rest.remove_prefix(heading.size());
    lines_.reserve(std::size_t(std::ranges::count(rest, '\n')));
    while (!rest.empty()) {
        const std::string_view line = take_line(rest);
        for (std::string_view addresses = resident_in(line).addresses; !addresses.empty();)
            lines_.emplace(take_until(addresses, ' '), line);
    }
}

std::optional<Resident> Directory::find(std::string_view address) const
{
    const auto found = lines_.find(address);
    return found != lines_.end() ? std::optional(resident_in(found->second)) : std::nullopt;
}

std::optional<LinkName> Directory::link_on_path(std::uint16_t id, std::string_view src, std::string_view dst) const
{
    std::optional<LinkName> named;
    bool is_ambiguous = false;
    const auto take = [&](LinkName name) {
        is_ambiguous = is_ambiguous || (named && named->full != name.full);
        named = std::move(name);
    };
    for (const auto& [end, kind] : {std::pair{find(src), from_pod}, {find(dst), to_pod}}) {
        if (!end || end->node.empty())
            continue;
        if (std::uint16_t(id - first_id_of_node(end->node)) < ids_of_a_node)
            take(name_of_node_link(end->node, id));
        for (std::string_view addresses = end->addresses; !end->pod.empty() && !addresses.empty();)
            if (id_of_pod_link(take_until(addresses, ' '), kind) == id)
                take(name_of_pod_link(end->node, kind, end));
    }
    return is_ambiguous ? std::nullopt : named;
}

LinkName Directory::link_of(std::string_view node, const LinkOwner& owner, std::uint16_t id) const
{
    if (owner.kind == LinkOwner::Kind::node)
        return name_of_node_link(node, id);
    // Until the API has caught up, the address may still be listed for a pod that had it on another node.
    const std::optional<Resident> pod = owner.addresses.empty() ? std::nullopt : find(to_string(owner.addresses[0]));
    return name_of_pod_link(node, owner.kind, pod && pod->node == node ? pod : std::nullopt);
}

LiveDirectory::LiveDirectory(std::string path) : path_(std::move(path)) {}

std::shared_ptr<const Directory> LiveDirectory::get()
{
    constexpr Seconds look_period = 100ms;
    const std::scoped_lock lock(mutex_);
    if (now() < next_look_)
        return directory_;
    watch_.note(path_);
    if (watch_.has_changed() || next_look_ == 0s)
        read();
    next_look_ = now() + look_period;
    return directory_;
}

void LiveDirectory::read()
{
    std::ifstream file(path_, std::ios::binary | std::ios::ate);
    try {
        if (!file && errno == ENOENT)
            return;
        const auto size = std::size_t(std::streamoff(file.tellg()));
        if (!file || size > Directory::max_bytes)
            throw UsageError("it cannot be read, or is over {} MB", Directory::max_bytes >> 20);
        std::string text(size, 0);
        file.seekg(0).read(text.data(), std::streamsize(size));
        directory_ = std::make_shared<Directory>(std::move(text));
        trouble_.set("");
    } catch (const UsageError& error) {
        trouble_.set(fmt::format("the last names stay, in place of those in {}: {}", printable(path_), error.what()));
    }
}

} // namespace pricemark
