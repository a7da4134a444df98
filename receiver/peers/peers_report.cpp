#include "receiver/peers/peers_report.h"

#include <algorithm>

#include <fmt/core.h>

namespace pricemark {
namespace {

/// Such as "the peer a" or "the peers a, b, c and 7 more".
std::string peers_in_words(std::vector<std::string> names)
{
    constexpr std::size_t most_named = 3;
    const std::size_t count = names.size();
    names.resize(std::min(count, most_named));
    return fmt::format("the peer{} {}{}", count > 1 ? "s" : "", join(names, ", "),
                       count > most_named ? fmt::format(" and {} more", count - most_named) : "");
}

} // namespace

PeersReport::PeersReport(const Roster& roster, const std::optional<Prefix>& only)
    : unresolved(roster.unresolved()), refused(roster.refused(now()))
{
    roster.for_each([&](const Peer& peer) {
        if (only && !only->contains(peer.hosts().src) && !only->contains(peer.hosts().dst))
            return;
        for (const Way direction : directions)
            paths.push_back(peer.report(direction, now(), PathReport::Depth::all));
    });
}

void PeersReport::add_to(Metrics& metrics) const
{
    constexpr const char* help = "1 while the peer answers; 0 if it does not, or its name cannot be found.";
    for (const std::string& name : unresolved)
        metrics.gauge("pricemark_peer_up", help, {{"peer", name}}, 0);
    for (const PathReport& path : paths) {
        const auto& [name, is_outward, state, round_trip] = *path.peer;
        if (is_outward && state != PeerState::starting)
            metrics.gauge("pricemark_peer_up", help, {{"peer", name}}, state == PeerState::up ? 1 : 0);
        if (is_outward && round_trip)
            metrics.gauge("pricemark_peer_round_trip_seconds", "Of the last probe that the peer answered.",
                          {{"peer", name}}, round_trip->count());
    }
}

std::vector<Trouble> PeersReport::troubles() const
{
    std::vector<std::string> down;
    for (const PathReport& path : paths)
        if (path.peer->is_outward && path.peer->state == PeerState::down)
            down.push_back(path.peer->name);
    std::vector<Trouble> notes;
    if (!down.empty())
        notes.push_back({"peer_down", fmt::format("{} {} down", peers_in_words(down), down.size() > 1 ? "are" : "is")});
    if (!unresolved.empty())
        notes.push_back(
            {"unresolved", "no address has been found for " + peers_in_words(unresolved), "Check the name"});
    if (!refused.empty())
        notes.push_back({"probes_refused",
                         "probes from " + join(refused, ", ") + " get no answer, since no --peer has that address",
                         "If they are a peer's, add it"});
    return notes;
}

Json path_to(const Roster& roster, const PeerName& wanted)
{
    Json path;
    const bool is_peer = roster.visit(wanted, [&](const Peer& peer) {
        const PathReport report = peer.report(outward, now(), PathReport::Depth::all);
        const EstimationSettings& settings = peer.rules().settings;
        path = settings.shared.names.added_to(report.json(settings));
        path["age_seconds"] = report.age.count();
    });
    if (is_peer)
        return path;
    const bool is_listed = std::ranges::count(roster.unresolved(), wanted.text) > 0;
    return {{"state", "unknown"},
            {"reason", is_listed ? "no address has been found for that peer. Check its name"
                                 : "it is not a peer. Add it to the receiver's --peer"}};
}

} // namespace pricemark
