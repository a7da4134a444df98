#include "kube/objects.h"

#include <algorithm>

#include "common/protocol/scope.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark::kube {
namespace {

/// The API allows 253 bytes for a name, but checks neither the length nor the letters of an owner's.
std::string name_from(std::string_view text)
{
    return printable(text.substr(0, 253));
}

std::string_view without_suffix(std::string_view name, const std::string& suffix)
{
    return name.ends_with("-" + suffix) ? name.substr(0, name.size() - suffix.size() - 1) : name;
}

/// Controllers name what they make after themselves, so the top one is known without a right to read them.
std::string workload_of(const Object& pod)
{
    for (const Object& owner : field_at(pod, {"metadata", "ownerReferences"})) {
        if (field_at(owner, {"controller"}) != true)
            continue;
        const std::string kind = text_in(owner, {"kind"});
        std::string name = text_in(owner, {"name"});
        if (kind == "ReplicaSet")
            return std::string(without_suffix(name, text_in(pod, {"metadata", "labels", "pod-template-hash"})));
        if (kind == "Node") // a static pod
            return std::string(without_suffix(text_in(pod, {"metadata", "name"}), name));
        // A CronJob adds the minutes since 1970.
        if (const std::size_t end = name.find_last_not_of("0123456789");
            kind == "Job" && end != std::string::npos && name[end] == '-' && name.size() - end > 8)
            name.resize(end);
        return name;
    }
    std::string stem = text_in(pod, {"metadata", "generateName"});
    return stem.empty() ? text_in(pod, {"metadata", "name"}) : stem.erase(stem.find_last_not_of('-') + 1);
}

void add_address(Entry& entry, const std::string& text)
{
    constexpr std::size_t most = 16;
    try {
        std::string address = to_string(parse_address(text));
        if (entry.addresses.size() < most && std::ranges::count(entry.addresses, address) == 0)
            entry.addresses.push_back(std::move(address));
    } catch (const UsageError&) {
        return; // such as "None", for a service that has none
    }
}

/// Where Calico and Cilium note a node's own addresses in their overlays.
constexpr std::array tunnel_annotations = {"projectcalico.org/IPv4IPIPTunnelAddr",
                                           "projectcalico.org/IPv4VXLANTunnelAddr",
                                           "projectcalico.org/IPv6VXLANTunnelAddr",
                                           "projectcalico.org/IPv4WireguardInterfaceAddr",
                                           "projectcalico.org/IPv6WireguardInterfaceAddr",
                                           "network.cilium.io/ipv4-cilium-host",
                                           "network.cilium.io/ipv6-cilium-host"};
constexpr const char* flannel_annotation = "flannel.alpha.coreos.com/backend-type";

/// What the node itself, and so a pod on the host's network, sends from to other nodes' pods.
void add_tunnel_addresses(Entry& entry, const Object& node)
{
    for (const char* key : tunnel_annotations)
        add_address(entry, text_in(node, {"metadata", "annotations", key}));
    if (text_in(node, {"metadata", "annotations", flannel_annotation}).empty())
        return;
    // flannel's device has the first address of the node's range, and the bridge has the next.
    for (const Object& range : field_at(node, {"spec", "podCIDRs"})) {
        try {
            pm_address address = Prefix::parse(text_in(range, {})).network;
            add_address(entry, to_string(address));
            address.word[3] |= htobe32(1);
            add_address(entry, to_string(address));
        } catch (const UsageError&) {
            continue;
        }
    }
}

} // namespace

const Object& field_at(const Object& object, std::initializer_list<const char*> keys)
{
    static const Object none;
    const Object* field = &object;
    for (const char* key : keys) {
        const auto found = field->find(key);
        if (found == field->end())
            return none;
        field = &*found;
    }
    return *field;
}

std::string text_in(const Object& object, std::initializer_list<const char*> keys)
{
    const Object& field = field_at(object, keys);
    return field.is_string() ? field.get<std::string>() : "";
}

ObjectReader::ObjectReader(Selector of_nodes) : of_nodes_(std::move(of_nodes))
{
    for (const std::string_view key :
         split("address addresses annotations clusterIPs code continue controller creationTimestamp deletionTimestamp "
               "generateName hostNetwork ip items kind labels message metadata name namespace nodeName object "
               "ownerReferences phase pod-template-hash podCIDRs podIPs resourceVersion spec status type uid",
               ' '))
        wanted_keys_.emplace(key);
    wanted_keys_.insert(tunnel_annotations.begin(), tunnel_annotations.end());
    wanted_keys_.insert(flannel_annotation);
    for (const auto& [label, value] : of_nodes_)
        wanted_keys_.insert(label);
}

Object ObjectReader::parse(std::string_view text) const
{
    const auto is_kept = [this](int, Object::parse_event_t event, const Object& parsed) {
        return event != Object::parse_event_t::key || wanted_keys_.contains(parsed.get_ref<const std::string&>());
    };
    Object object = Object::parse(text, is_kept, false);
    if (!object.is_object())
        throw Error("its answer is not the API's JSON: {}", in_quotes(text));
    return object;
}

std::optional<Entry> ObjectReader::entry_of(Kind kind, const Object& object) const
{
    const std::string name = name_from(text_in(object, {"metadata", "name"}));
    const std::string space = name_from(text_in(object, {"metadata", "namespace"})) + "/";
    Entry entry;
    entry.created = name_from(text_in(object, {"metadata", "creationTimestamp"}));
    entry.is_ending = !field_at(object, {"metadata", "deletionTimestamp"}).is_null();
    if (kind == Kind::node) {
        entry.workload = entry.node = name;
        entry.is_selected = std::ranges::all_of(of_nodes_, [&](const auto& label) {
            return field_at(object, {"metadata", "labels", label.first.c_str()}) == label.second;
        });
        for (const char* type : {"InternalIP", "ExternalIP"})
            for (const Object& each : field_at(object, {"status", "addresses"}))
                if (field_at(each, {"type"}) == type)
                    add_address(entry, text_in(each, {"address"}));
        if (!entry.addresses.empty())
            add_tunnel_addresses(entry, object);
    } else if (kind == Kind::service) {
        entry.workload = "service " + space + name;
        for (const Object& each : field_at(object, {"spec", "clusterIPs"}))
            add_address(entry, text_in(each, {}));
    } else if (const std::string phase = text_in(object, {"status", "phase"});
               phase != "Succeeded" && phase != "Failed" && field_at(object, {"spec", "hostNetwork"}) != true) {
        entry.workload = space + name_from(workload_of(object));
        entry.pod = space + name;
        entry.node = name_from(text_in(object, {"spec", "nodeName"}));
        for (const Object& each : field_at(object, {"status", "podIPs"}))
            add_address(entry, text_in(each, {"ip"}));
    }
    return entry.addresses.empty() ? std::nullopt : std::optional(std::move(entry));
}

} // namespace pricemark::kube
