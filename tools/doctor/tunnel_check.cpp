#include "tools/doctor/tunnel_check.h"

#include <net/if_arp.h>

#include <algorithm>

#include <fmt/core.h>

#include "bpf/packet/tunnel.h"

namespace pricemark {
namespace {

enum class Inside { visible, hidden, in_user_space };

struct TunnelKind {
    std::string_view kind; ///< as `ip -d link` has it
    const char* name;
    Inside inside = Inside::visible;
};

constexpr std::array tunnel_kinds = std::to_array<TunnelKind>({{"vxlan", "VXLAN"},
                                                               {"geneve", "Geneve"},
                                                               {"gre", "GRE"},
                                                               {"gretap", "GRE"},
                                                               {"ip6gre", "GRE"},
                                                               {"ip6gretap", "GRE"},
                                                               {"ipip", "IP-in-IP"},
                                                               {"sit", "IP-in-IP"},
                                                               {"ip6tnl", "IP-in-IP"},
                                                               {"wireguard", "WireGuard", Inside::hidden},
                                                               {"xfrm", "IPsec", Inside::hidden},
                                                               {"vti", "IPsec", Inside::hidden},
                                                               {"vti6", "IPsec", Inside::hidden},
                                                               {"tun", "a program's", Inside::in_user_space}});

Finding check_visible(const Interface& link, const std::string& what, const SharedSettings& shared,
                      const ReceiverSettings* receiver)
{
    const bool is_vxlan = link.kind == "vxlan";
    const bool is_usual_port = is_vxlan ? pm_is_usual_vxlan_port(link.tunnel_port) : link.tunnel_port == PM_GENEVE_PORT;
    const bool is_set_port = link.tunnel_port == (is_vxlan ? shared.vxlan_port : shared.geneve_port);
    if ((shared.inner_probe && (link.tunnel_port == 0 || is_set_port || (is_vxlan && is_usual_port))) ||
        (is_vxlan && is_set_port && receiver != nullptr && receiver->tunnel_exit))
        return {Finding::Level::ok, link.name, what + ", through which prices are carried", ""};
    const bool needs_port = link.tunnel_port != 0 && (!is_usual_port || (!is_vxlan && !is_set_port));
    return {Finding::Level::warning, link.name, what + ", so marks that routers make beneath it spoil those inside",
            fmt::format("give every host `--inner-probe{}`, or the same under [shared]",
                        needs_port ? fmt::format(" --{}-port {}", link.kind, link.tunnel_port) : "")};
}

} // namespace

std::vector<Finding> check_tunnels(const Interfaces& interfaces, const SharedSettings& shared,
                                   const ReceiverSettings* receiver)
{
    using enum Finding::Level;
    std::vector<Finding> findings;
    for (const auto& [name, link] : interfaces) {
        const auto* kind = std::ranges::find(tunnel_kinds, link.kind, &TunnelKind::kind);
        // A tap is a virtual machine's port.
        if (kind == tunnel_kinds.end() || !link.up ||
            (kind->inside == Inside::in_user_space && link.hardware_type != ARPHRD_NONE))
            continue;
        const std::string what =
            fmt::format("is {}{} tunnel{}",
                        kind->inside == Inside::in_user_space ? ""
                        : kind->name[0] == 'I'                ? "an "
                                                              : "a ",
                        kind->name, link.tunnel_port != 0 ? fmt::format(" on port {}", link.tunnel_port) : "");
        if (kind->inside == Inside::in_user_space && receiver != nullptr && !receiver->peers.empty())
            findings.push_back({ok, name, what + ", and peers measure the line beneath it", ""});
        else if (kind->inside == Inside::in_user_space)
            findings.push_back(
                {warning, name, what + ", whose outer packets may have no ECN for routers to mark",
                 "run a receiver with `--peer FAR_END` at each end, which measures the line beneath it"});
        else if (kind->inside == Inside::visible && shared.scheme.name == "dmtm")
            findings.push_back(check_visible(link, what, shared, receiver));
        else if (receiver != nullptr && receiver->restore)
            findings.push_back(
                {ok, name, what + ", and the receiver takes off the marks that are made beneath it", ""});
        else
            findings.push_back(
                {warning, name, what + ", so marks that routers make beneath it spoil those inside",
                 "at each end, run a receiver with `--dev UNDERLAY --restore --from FAR_END --peer FAR_END`, by the "
                 "outer address. It takes those marks off, and shows the price beneath the tunnel"});
    }
    return findings;
}

} // namespace pricemark
