#include "tools/doctor/doctor.h"

#include <bpf/bpf.h>

#include "agent/gro_lists.h"
#include "agent/kernel/marker.h"
#include "common/system/clsact.h"
#include "common/system/rights.h"
#include "common/system/sysctl.h"
#include "common/text/error.h"
#include "common/text/strings.h"
#include "sender/program.h"
#include "tools/doctor/config_check.h"
#include "tools/doctor/link_check.h"
#include "tools/doctor/network_check.h"
#include "tools/doctor/tunnel_check.h"

namespace pricemark {
namespace {

using enum Finding::Level;
using Findings = std::vector<Finding>;

Finding check_kernel()
{
    const auto version = kernel_version();
    const std::string name = fmt::format("Linux {}.{}", version.first, version.second);
    if (version < std::pair(6, 1))
        return {warning, "kernel", name + " is older than any that is tested", "use Linux 6.1 or later"};
    return {ok, "kernel", name + ", where TC programs attach by " + (version >= std::pair(6, 6) ? "tcx" : "clsact"),
            ""};
}

Finding check_rights()
{
    if (const std::string why = why_bpf_is_barred(); !why.empty())
        return {problem, "rights", why.substr(0, why.rfind(". ")), why.substr(why.rfind(". ") + 2)};
    const std::vector<std::string> missing = missing_capabilities();
    if (missing.empty())
        return {ok, "rights", "enough to load and attach programs", ""};
    return {problem, "rights", "this process lacks " + join(missing, ", "),
            "run it as root, or through the systemd units, which grant just those"};
}

/// Sets `untimed` to why packets cannot be timed, if they cannot.
Finding check_programs(const AgentSettings& settings, std::string& untimed)
{
    try {
        Marker marker(settings.daemon.hook);
        try {
            if (settings.times_packets)
                marker.timer().load();
        } catch (const Error& error) {
            untimed = error.what();
        }
        return {ok, "BPF", "the kernel accepts the marker", ""};
    } catch (const Error& error) {
        return {problem, "BPF", error.what(),
                "use a kernel with CONFIG_BPF_SYSCALL, CONFIG_BPF_JIT and CONFIG_NET_CLS_BPF"};
    }
}

/// It is loaded but not registered, so a sender that runs is not disturbed.
Finding check_sender(bool is_wanted)
{
    try {
        ControlProgram::load();
        return {ok, "sender", "the kernel accepts the congestion control", ""};
    } catch (const Error& error) {
        return {is_wanted ? problem : warning, "sender", error.what(), "only `pricemark sender` needs this"};
    }
}

void check_tcp(const SharedSettings& shared, Findings& findings)
{
    if (tcp_asks_for_ecn())
        findings.push_back({ok, "tcp_ecn", "connections from this host ask for ECN", ""});
    else
        findings.push_back({warning, "tcp_ecn",
                            "connections that this host opens do not ask for ECN, so they carry no prices",
                            "sysctl -w net.ipv4.tcp_ecn=1 (a router needs none)"});
    if (shared.probe == PM_PROBE_AUTO && read_sysctl("ipv4/tcp_timestamps") == 0)
        findings.push_back(
            {warning, "tcp_timestamps",
             "is 0, so receivers must find the first segments of this host's large TCP packets, and can miss some",
             "sysctl -w net.ipv4.tcp_timestamps=1"});
}

/// Large packets come from this host's own sockets and from GRO on any interface, not only from the priced link.
Finding check_offloads(const AgentSettings& settings, const Interfaces& interfaces)
{
    const Offloads offloads;
    if (const auto lists = find_gro_lists(offloads, interfaces); lists && settings.daemon.hook == Hook::tc)
        return {problem, "offloads", lists.text, lists.remedy};
    const pm_wire wire = settings.shared.wire();
    if (!pm_uses_probe_ids(&wire) || settings.daemon.hook == Hook::xdp)
        return {ok, "offloads", "do not affect this scheme and hook", ""};
    if (wire.probe == PM_PROBE_AUTO)
        return {ok, "offloads", "TCP with timestamps is marked exactly with any of them", ""};
    std::vector<std::string> names;
    for (const auto& [name, interface] : interfaces)
        if (interface.up && name != "lo" &&
            (offloads.is_on(name, "rx-gro") || offloads.is_on(name, "tx-generic-segmentation") ||
             offloads.is_on(name, "tx-tcp-segmentation") || offloads.is_on(name, "tx-tcp6-segmentation")))
            names.push_back(name);
    if (names.empty())
        return {ok, "offloads", "are off, so every packet is a sample", ""};
    return {warning, "offloads",
            fmt::format(
                "are on for {}, so only the first segment of a large packet is a sample, and prices follow more slowly",
                join(names, ", ")),
            "use --probe auto or --hook xdp; or `ethtool -K IF gro off gso off tso off` for each, and `ip link set IF "
            "gso_max_segs 1` where TCP is sent"};
}

Finding check_ingress(const Interface& link)
{
    if (link.master_kind == "bridge" || !link.has_ethernet_header())
        return {problem, link.name, "is a bridge port or has no Ethernet header, so XDP cannot mark there",
                "use --hook tc"};
    if (std::uint32_t id = 0; bpf_xdp_query_id(link.index, 0, &id) == 0 && id != 0)
        return {warning, link.name, fmt::format("already has XDP program {}", id),
                "use --hook tc, unless that is a running pricemark"};
    if (read_sysctl("ipv4/conf/" + link.name + "/forwarding") != 1 &&
        read_sysctl("ipv6/conf/" + link.name + "/forwarding") != 1)
        return {problem, link.name, "forwards nothing, and XDP marks only forwarded packets", "use --hook tc"};
    return {ok, link.name, "is free for XDP", ""};
}

/// With `or_all`, and no link to price, it says how each link could be priced.
Findings check_links(const AgentSettings& settings, const Interfaces& interfaces, const std::string& untimed,
                     bool or_all)
{
    Findings findings;
    LinkCheck check_link(settings, interfaces, untimed);
    const auto check = [&](const std::string& name, const auto& how, Finding::Level worst) {
        const Interface* found = interface_named(interfaces, name);
        if (found == nullptr)
            return;
        Interface link = *found;
        link.name = name; // by which the other settings know it
        try {
            for (Finding finding : how(link)) {
                finding.level = std::min(finding.level, worst);
                findings.push_back(std::move(finding));
            }
        } catch (const Error& error) {
            findings.push_back({worst, name, error.what(), "name another interface"});
        }
    };
    Netlink netlink;
    const auto is_pod_without_limit = [&](const std::string& name) {
        const Interface* link = interface_named(interfaces, name);
        return settings.shared.names.has_cluster() && link != nullptr && link->is_guests &&
               !has_queue(netlink, link->index);
    };
    for (const std::string& name : settings.outgoing().names_among(interfaces))
        if (!settings.is_edge(name, interfaces) && !is_pod_without_limit(name))
            check(name, std::ref(check_link), problem);
    for (const std::string& name : settings.daemon.choice_of(settings.ingress).names_among(interfaces))
        check(
            name, [&](const Interface&) { return Findings{check_ingress(find_interface(interfaces, name))}; }, problem);
    for (const auto& [name, link] : interfaces)
        if (or_all && settings.devices.empty() && link.up && name != "lo")
            check(name, std::ref(check_link), warning); // it may never be priced
    return findings;
}

/// Without tcx, a filter of another kind than BPF can keep the first place.
Findings check_filters(const Interfaces& interfaces)
{
    Findings findings;
    Netlink netlink;
    for (const auto& [name, link] : interfaces)
        for (const Direction direction : {Direction::ingress, Direction::egress})
            if (!link.is_guests && first_open_priority(list_filters(netlink, link.index, direction)) > 1) {
                findings.push_back({warning, name, hidden_by_filters, hidden_remedy});
                break;
            }
    return findings;
}

} // namespace

std::vector<Finding> diagnose(const AgentSettings& settings, const std::optional<Roles>& roles)
{
    Findings findings = {check_kernel(), check_rights()};
    std::string untimed = settings.times_packets ? "" : "--timing is off";
    if (findings.back().level == ok) {
        findings.push_back(check_programs(settings, untimed));
        findings.push_back(check_sender(roles && roles->has_sender));
    }
    check_tcp(settings.shared, findings);
    Netlink netlink;
    const Interfaces interfaces = list_interfaces(netlink);
    findings.push_back(check_offloads(settings, interfaces));

    const auto add = [&](const Findings& more) { findings.insert(findings.end(), more.begin(), more.end()); };
    if (roles)
        add(check_config(*roles, interfaces));
    add(check_presence(settings.outgoing(), settings.daemon.waits, interfaces));
    add(check_presence(settings.daemon.choice_of(settings.ingress), settings.daemon.waits, interfaces));
    if (settings.daemon.uses_clsact() && !settings.outgoing().words.empty())
        findings.push_back(
            {warning, "clsact", fmt::format("each link that gets a program {}", clsact_drawback), clsact_remedy});
    if (settings.daemon.uses_clsact())
        add(check_filters(interfaces));
    add(check_tunnels(interfaces, settings.shared, roles && roles->receiver ? &*roles->receiver : nullptr));
    add(check_network_plugins(interfaces));
    add(check_links(settings, interfaces, untimed, !roles));
    return findings;
}

} // namespace pricemark
