#include "receiver/settings.h"

#include "common/text/error.h"

namespace pricemark {

void ReceiverSettings::declare(Options& options)
{
    options.section("receiver");
    declare_interfaces(options, "dev", "The interfaces that packets arrive by, by name or pattern", devices);
    options.list("from", "PREFIX", "Read only packets from these prefixes (default any)",
                 [this](const std::string& text) { scope.add_prefix(text); });
    options.list("dscp", "N", "Read only packets with one of these DSCPs",
                 [this](const std::string& text) { scope.add_dscp(text); });
    options.flag("restore", "Put ECT(0) back after reading the mark. Needs --from or --dscp", restore);
    options.flag("tunnel-exit", "Mark the packets inside VXLAN from --from with the price of the tunnel's path",
                 tunnel_exit);
    options.flag("feedback", "Return each connection's price to its sender in a TCP option", feedback);
    options.value("cgroup", "DIR", "With --feedback: only on the sockets of this cgroup v2 folder (default: all)",
                  [this](const std::string& path) { cgroup = path; });
    options.flag("reflect", "Answer ping and bandwidth from sources within --from", reflect);
    options.value("reflect-max-rate", "RATE", "The highest rate to let bandwidth send (default 1Gbit)",
                  [this](const std::string& text) { reflect_max_rate = parse_rate(text); });
    declare_probe_port(options, probe_port);
    options.integer("max-paths", "The paths that the kernel keeps state for (default 16384)", max_paths, 1, 1'000'000);
    options.integer("max-exported", "The paths, and the flows, that are shown, busiest first (default 1000)",
                    max_exported, 1, 10'000);
    options.duration("idle", "Forget a path this long after its last sample or TCP segment (default 30s)", idle, 1s,
                     24h);
    daemon.declare(options);
    estimation.declare(options);
}

void ReceiverSettings::finish()
{
    const SharedSettings& shared = estimation.shared;
    estimation.shared.finish();
    if (devices.empty())
        throw UsageError("the receiver needs an interface to read packets on. Name it with --dev");
    if (restore && scope.prefixes.empty() && scope.dscps == 0)
        throw UsageError(
            "--restore needs --from or --dscp: without a scope it would also take ECT(1) from L4S traffic");
    if (tunnel_exit && scope.prefixes.empty())
        throw UsageError("--tunnel-exit needs --from with the far ends of the tunnels, since it changes their marks");
    if (tunnel_exit && (shared.scheme.name != "dmtm" || shared.vxlan_inner_probe))
        throw UsageError("--tunnel-exit is for --scheme dmtm without --vxlan-inner-probe, which does the same job");
    if (reflect && scope.prefixes.empty())
        throw UsageError("--reflect needs --from with the sources to answer, since they may send this host load");
    if (feedback && shared.scheme.rule == PM_RULE_BASE_TWO)
        throw UsageError("--feedback cannot use base-two marking, which follows a moving price too slowly. Use dmtm");
    if (feedback && shared.signals.any() && !shared.signals.has(Asked::steering))
        throw UsageError(
            "--feedback returns the steering price, which --signals leaves out. Add steering on every host");
    if (tunnel_exit && shared.signals.any())
        throw UsageError("--tunnel-exit passes on one price, and --signals has several. Use --vxlan-inner-probe");
    if (scope.prefixes.empty())
        scope.add_prefix("any");
}

} // namespace pricemark
