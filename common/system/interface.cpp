#include "common/system/interface.h"

#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>

#include <algorithm>
#include <set>

#include "common/system/socket.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

std::uint16_t tunnel_port_in(const Attributes& info)
{
    const std::string_view kind = info.text(IFLA_INFO_KIND);
    if (kind != "vxlan" && kind != "geneve")
        return 0;
    const unsigned type = kind == "vxlan" ? unsigned(IFLA_VXLAN_PORT) : unsigned(IFLA_GENEVE_PORT);
    return be16toh(info.nested(IFLA_INFO_DATA).get<std::uint16_t>(type).value_or(0));
}

void find_guests(Interfaces& interfaces)
{
    const auto may_be_one = [](const Interface& link) {
        return (link.is_half_of_pair() && link.lower_namespace) ||
               (link.kind == "tun" && link.hardware_type == ARPHRD_ETHER);
    };
    if (std::ranges::none_of(interfaces, may_be_one, &Interfaces::value_type::second))
        return;
    std::set<int> with_subnet; // as the uplink of a host that is itself a container
    for (const InterfaceAddress& each : interface_addresses())
        if (each.is_global && each.length < (family_of(each.address) == PM_IPV4 ? 32 : 128))
            with_subnet.insert(int(each.ifindex));
    for (auto& [name, link] : interfaces)
        link.is_guests = may_be_one(link) && !with_subnet.contains(link.index);
}

} // namespace

bool Interface::has_ethernet_header() const
{
    switch (hardware_type) {
    case ARPHRD_ETHER:
    case ARPHRD_LOOPBACK:
        return true;
    case ARPHRD_NONE:
    case ARPHRD_PPP:
    case ARPHRD_RAWIP:
    case ARPHRD_TUNNEL:
    case ARPHRD_TUNNEL6:
    case ARPHRD_SIT:
        return false;
    case ARPHRD_IPGRE:
    case 823: // ARPHRD_IP6GRE, which the C library lacks
        if (has_one_remote)
            return false;
        throw Error("cannot use {}: a GRE device without one remote address has its outer header in front of each "
                    "packet. Use the interface below it",
                    name);
    default:
        throw Error("cannot use {}: its link type {} is neither Ethernet nor bare IP. Use the interface below it", name,
                    hardware_type);
    }
}

Interfaces list_interfaces(Netlink& netlink, const Meanwhile& meanwhile)
{
    Interfaces interfaces;
    const auto add = [&](const nlmsghdr& message) {
        const auto& link = header_of<ifinfomsg>(message);
        const Attributes attributes(message, sizeof link);
        const std::string name(attributes.text(IFLA_IFNAME));
        interfaces[name] = {.name = name,
                            .index = link.ifi_index,
                            .hardware_type = link.ifi_type,
                            .mtu = attributes.get<std::uint32_t>(IFLA_MTU).value_or(0),
                            .up = (link.ifi_flags & IFF_RUNNING) != 0,
                            .kind = std::string(attributes.nested(IFLA_LINKINFO).text(IFLA_INFO_KIND)),
                            .master_kind = std::string(attributes.nested(IFLA_LINKINFO).text(IFLA_INFO_SLAVE_KIND)),
                            .altnames = attributes.texts_in(IFLA_PROP_LIST, IFLA_ALT_IFNAME),
                            .master = attributes.get<int>(IFLA_MASTER).value_or(0),
                            .lower = attributes.get<int>(IFLA_LINK).value_or(0),
                            .lower_namespace = attributes.get<int>(IFLA_LINK_NETNSID),
                            // A tunnel gives its remote address as that for broadcasts.
                            .has_one_remote = (link.ifi_flags & IFF_BROADCAST) == 0 &&
                                              std::ranges::any_of(attributes.bytes(IFLA_BROADCAST), std::identity()),
                            .tunnel_port = tunnel_port_in(attributes.nested(IFLA_LINKINFO))};
        meanwhile();
    };
    // Where links never stop changing, the union of a few dumps is the best there is.
    for (int attempt = 0; attempt < 5 && !netlink.dump(RTM_GETLINK, ifinfomsg{}, add); attempt++) {
    }
    find_guests(interfaces);
    return interfaces;
}

std::vector<const Interface*> link_and_uppers(const Interfaces& interfaces, const Interface& link)
{
    std::vector<const Interface*> found = {&link};
    for (std::size_t i = 0; i < found.size(); i++)
        for (const auto& [name, each] : interfaces) {
            const bool is_on_it = each.lower == found[i]->index && !each.lower_namespace && !each.is_half_of_pair();
            if ((is_on_it || each.index == found[i]->master) &&
                std::ranges::find(found, each.index, &Interface::index) == found.end())
                found.push_back(&each);
        }
    return found;
}

const Interface* interface_named(const Interfaces& interfaces, const std::string& name)
{
    if (const auto found = interfaces.find(name); found != interfaces.end())
        return &found->second;
    for (const auto& [own, interface] : interfaces)
        if (std::ranges::find(interface.altnames, name) != interface.altnames.end())
            return &interface;
    return nullptr;
}

std::string describe_missing(const Interfaces& interfaces, const std::string& name)
{
    std::vector<std::string> names;
    for (const auto& [other, interface] : interfaces) {
        names.push_back(other);
        names.insert(names.end(), interface.altnames.begin(), interface.altnames.end());
    }
    return fmt::format("there is no interface {}. The nearest is {}; `ip link` lists them all", in_quotes(name),
                       in_quotes(nearest_spelling(name, names)));
}

const Interface& find_interface(const Interfaces& interfaces, const std::string& name)
{
    if (const Interface* interface = interface_named(interfaces, name))
        return *interface;
    throw Error("{}", describe_missing(interfaces, name));
}

} // namespace pricemark
