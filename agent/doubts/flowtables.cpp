#include "agent/doubts/flowtables.h"

#include <arpa/inet.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>

#include <filesystem>

#include "common/system/sysctl.h"
#include "common/text/error.h"

namespace pricemark {
namespace {

struct Flowtable {
    std::string name;
    std::vector<std::string> devices;
    bool is_in_hardware = false;
};

std::vector<Flowtable> list_flowtables()
{
    std::vector<Flowtable> tables;
    // A question would make the kernel load nftables, on a host that does without it.
    std::error_code ignored;
    if (!std::filesystem::exists("/sys/module/nf_flow_table", ignored) &&
        !std::filesystem::exists("/proc/net/stat/nf_flowtable", ignored))
        return tables;
    const auto add = [&](const nlmsghdr& message) {
        const Attributes table(message, sizeof(nfgenmsg));
        const std::uint32_t flags = ntohl(table.get<std::uint32_t>(NFTA_FLOWTABLE_FLAGS).value_or(0));
        tables.push_back({std::string(table.text(NFTA_FLOWTABLE_NAME)),
                          table.nested(NFTA_FLOWTABLE_HOOK).texts_in(NFTA_FLOWTABLE_HOOK_DEVS, NFTA_DEVICE_NAME),
                          (flags & NFT_FLOWTABLE_HW_OFFLOAD) != 0});
    };
    try {
        Netlink(0, NETLINK_NETFILTER).dump(NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_GETFLOWTABLE, nfgenmsg{}, add);
    } catch (const Error&) {
        tables.clear(); // as for a `doctor` without rights, which says so itself
    }
    return tables;
}

} // namespace

std::map<int, Trouble> find_links_past_flowtables(const Interfaces& interfaces)
{
    std::map<int, Trouble> links;
    for (const Flowtable& table : list_flowtables()) {
        const Trouble doubt = {
            "flowtable",
            fmt::format("is passed by for the flows of the nftables flowtable '{}', so they get no price "
                        "and meet none of its queues",
                        table.name),
            table.is_in_hardware ? "Remove `flags offload` from the flowtable"
                                 : "Shape and price the interface below it, or remove the flowtable"};
        const bool adds_headers = table.is_in_hardware || kernel_version() >= std::pair(6, 19); // of VLAN and PPPoE
        for (const std::string& name : table.devices) {
            const Interface* device = interface_named(interfaces, name);
            for (const Interface* link :
                 device != nullptr ? link_and_uppers(interfaces, *device) : std::vector<const Interface*>())
                if (table.is_in_hardware ||
                    (link != device && (link->kind == "bridge" || (link->kind == "vlan" && adds_headers))))
                    links.try_emplace(link->index, doubt);
        }
        // The kernel does not say what a PPP link is on.
        for (const auto& [name, link] : interfaces)
            if (link.kind == "ppp" && adds_headers)
                links.try_emplace(link.index, doubt);
    }
    return links;
}

} // namespace pricemark
