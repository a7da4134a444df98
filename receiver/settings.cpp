#include "receiver/settings.h"

#include <set>

#include "common/text/error.h"
#include "common/text/text_file.h"

namespace pricemark {
namespace {

void add_peers_of_file(ReceiverSettings& settings)
{
    const std::string& path = settings.peer_file;
    if (path.empty() || (settings.daemon.reloads_on_change && !std::filesystem::exists(path)))
        return;
    std::set<std::string> known;
    for (const PeerName& peer : settings.peers)
        known.insert(peer.text);
    for_each_entry(path, read_text_file(path, 2U << 20), [&](std::string_view word) {
        if (known.emplace(word).second)
            settings.peers.push_back(PeerName::parse(word));
    });
}

void check_peers(const ReceiverSettings& settings)
{
    constexpr double least_for_a_peer = 880; // bit/s: a probe and its answer every 2 s
    const std::size_t count = settings.peers.size();
    if (count > PeerName::most)
        throw UsageError("{} {} hosts, and a receiver watches at most {}. Name fewer",
                         settings.peer_file.empty() ? "--peer has" : "--peer and --peer-file have", count,
                         PeerName::most);
    std::set<std::pair<std::string, unsigned>> seen;
    for (const PeerName& peer : settings.peers)
        if (!seen.emplace(peer.host, peer.dscp).second)
            throw UsageError("--peer has {} twice. Remove one", peer.text);
    if (const BitRate least{double(count) * least_for_a_peer}; settings.peer_max_rate < least)
        throw UsageError("these peers would be probed too seldom to show anything. Raise --peer-max-rate to {}",
                         to_string(least));
}

} // namespace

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
    options.flag("ask-ecn", "Have this host's TCP connections to --from ask for ECN, with no sysctl", ask_ecn);
    options.value("cgroup", "DIR",
                  "With --feedback or --ask-ecn: only on the sockets of this cgroup v2 folder (default: all)",
                  [this](const std::string& path) { cgroup = path; });
    options.flag("reflect", "Answer ping and bandwidth from sources within --from", reflect);
    options.value("reflect-max-rate", "RATE", "The highest rate to let bandwidth send (default 1Gbit)",
                  [this](const std::string& text) { reflect_max_rate = parse_rate(text); });
    options.list("peer", "HOST[@DSCP]", "Watch both directions to these hosts with probes, and answer theirs",
                 [this](const std::string& text) { peers.push_back(PeerName::parse(text)); });
    options.value("peer-file", "FILE", "More peers, one on each line. With --reload-on-change it may come later",
                  [this, &options](const std::string& text) { peer_file = options.file(text); });
    options.value("peer-max-rate", "RATE",
                  "The most that the probes to all peers and their answers take (default 1Mbit)",
                  [this](const std::string& text) { peer_max_rate = parse_rate(text); });
    options.value("agent-check", "ADDR:PORT", "Answer HAProxy's agent-check there with a weight for each peer",
                  [this](const std::string& text) { agent_check = Endpoint::parse(text); });
    declare_probe_port(options, probe_port);
    options.integer("max-paths", "The paths that the kernel keeps state for (default 16384)", max_paths, 1, 1'000'000);
    options.integer("max-exported", "The paths, and the flows, that are shown, busiest first (default 1000)",
                    max_exported, 1, 10'000);
    options.duration("idle", "Forget a path this long after its last sample or TCP segment (default 30s)", idle, 1s,
                     24h);
    daemon.declare(options);
    estimation.declare(options);
}

bool ReceiverSettings::has_price_to_feed_back() const
{
    const SharedSettings& shared = estimation.shared;
    return feedback && (shared.signals.any() || !shared.full_scale.is_time);
}

void ReceiverSettings::finish()
{
    const SharedSettings& shared = estimation.shared;
    estimation.shared.finish();
    estimation.event_delay = daemon.event_delay;
    if (devices.empty())
        throw UsageError("the receiver needs an interface to read packets on. Name it with --dev");
    if (restore && scope.prefixes.empty() && scope.dscps == 0)
        throw UsageError(
            "--restore needs --from or --dscp: without a scope it would also take ECT(1) from L4S traffic");
    if (tunnel_exit && scope.prefixes.empty())
        throw UsageError("--tunnel-exit needs --from with the far ends of the tunnels, since it changes their marks");
    if (tunnel_exit && (shared.scheme.name != "dmtm" || shared.wire().shared_vxlan_port != 0))
        throw UsageError("--tunnel-exit is for --scheme dmtm without --inner-probe, which does the same job");
    if (ask_ecn && scope.prefixes.empty())
        throw UsageError("--ask-ecn needs --from with the hosts to ask, or `any`");
    if (reflect && scope.prefixes.empty())
        throw UsageError("--reflect needs --from with the sources to answer, since they may send this host load");
    if (feedback && shared.scheme.rule == PM_RULE_BASE_TWO)
        throw UsageError("--feedback cannot use base-two marking, which follows a moving price too slowly. Use dmtm");
    if (feedback && shared.signals.any() && !shared.signals.has(Asked::steering))
        throw UsageError(
            "--feedback returns the steering price, which --signals leaves out. Add steering on every host");
    if (tunnel_exit && shared.signals.any())
        throw UsageError("--tunnel-exit passes on one price, so it needs plain marks. Give every host --signals none, "
                         "or use --inner-probe in its place");
    add_peers_of_file(*this);
    check_peers(*this);
    if (scope.prefixes.empty())
        scope.add_prefix("any");
}

} // namespace pricemark
