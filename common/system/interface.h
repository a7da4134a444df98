#pragma once

#include <map>
#include <string>

#include "common/system/meanwhile.h"
#include "common/system/netlink.h"

namespace pricemark {

struct Interface {
    std::string name;
    int index = 0;
    unsigned hardware_type = 0; ///< ARPHRD_
    unsigned mtu = 0;
    bool up = false;
    std::string kind;        ///< "veth", "ifb" and so on; empty for hardware
    std::string master_kind; ///< "bridge", "bond" and so on, if the interface is a port of one
    std::vector<std::string> altnames = {};
    int master = 0;                          ///< its ifindex
    int lower = 0;                           ///< the ifindex of what a VLAN or the like is on, or of a veth's peer
    std::optional<int> lower_namespace = {}; ///< its id, if that one is in another
    bool has_one_remote = false;             ///< of a tunnel
    std::uint16_t tunnel_port = 0;           ///< of VXLAN and Geneve
    /// The host's end of a pod's, a container's or a virtual machine's link: a tap, or a pair into another namespace,
    /// with no subnet of its own. Whoever runs the guest looks after its qdiscs.
    bool is_guests = false;

    [[nodiscard]] bool is_half_of_pair() const { return kind == "veth" || kind == "netkit"; }
    /// Whether frames start with an Ethernet header rather than with IP. Throws for any other framing.
    [[nodiscard]] bool has_ethernet_header() const;
};

using Interfaces = std::map<std::string, Interface>;

Interfaces list_interfaces(Netlink& netlink, const Meanwhile& meanwhile = nothing_meanwhile);
/// The link, and all in this namespace that are stacked on it: its VLANs and the like, its master, and theirs.
std::vector<const Interface*> link_and_uppers(const Interfaces& interfaces, const Interface& link);
/// By its name or an altname; null if there is none.
const Interface* interface_named(const Interfaces& interfaces, const std::string& name);
/// Says that there is none, and gives the nearest name.
std::string describe_missing(const Interfaces& interfaces, const std::string& name);
/// Throws if there is none.
const Interface& find_interface(const Interfaces& interfaces, const std::string& name);

} // namespace pricemark
