#include "tools/doctor/network_check.h"

#include <algorithm>

#include <fmt/core.h>

namespace pricemark {
namespace {

struct NetworkPlugin {
    const char* name;
    const char* devices; ///< a pattern
    const char* seen;
    const char* unseen;
    const char* fix = ""; ///< if a figure could mislead
};

constexpr std::array network_plugins = std::to_array<NetworkPlugin>({
    {"the bridge plugin", "@(cni[0-9]*|cbr0|kube-bridge)", "each pod's link, and who fills it",
     "a path between two pods of this node, unless a receiver reads the pods' links"},
    {"the bandwidth plugin", "bwp*", "the queue of each limit, who fills it, and the paths that it slows",
     "a limit whose burst is so large that it holds no queue"},
    {"flannel", "flannel*", "paths between pods by their own addresses; with VXLAN, on flannel's device",
     "the links between nodes in those paths if its backend is WireGuard, IPsec or UDP; peers show them"},
    {"Calico", "@(cali*|*.calico|*.cali)", "each pod's link and limits, and paths between pods through its tunnels",
     "the links between nodes in those paths under its WireGuard, nor packets that its eBPF mode passes round a link"},
    {"Cilium", "cilium_*", "the queues of the node's own links, and paths between nodes",
     "packets that its BPF routing hands straight to a pod. Its upload limits count as a wait on the node's link",
     "under its bandwidth manager, check who fills a node's link before taking that to be full"},
});

} // namespace

std::vector<Finding> check_network_plugins(const Interfaces& interfaces)
{
    std::vector<Finding> findings;
    for (const NetworkPlugin& plugin : network_plugins) {
        const auto found =
            std::ranges::find_if(interfaces, [&](const auto& entry) { return fits(plugin.devices, entry.first); });
        if (found != interfaces.end())
            findings.push_back({*plugin.fix != 0 ? Finding::Level::warning : Finding::Level::ok, found->first,
                                fmt::format("is of {}. pricemark sees {}. It does not see {}", plugin.name, plugin.seen,
                                            plugin.unseen),
                                plugin.fix});
    }
    return findings;
}

} // namespace pricemark
