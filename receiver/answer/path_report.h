#pragma once

#include "common/cluster/pod_queues.h"
#include "receiver/answer/wait.h"
#include "receiver/answer/whole_path.h"
#include "receiver/marks/distribution.h"
#include "receiver/marks/routes.h"

namespace pricemark {

inline constexpr std::array<const char*, PM_CODEPOINTS> codepoint_names = {"not_ect", "ect1", "ect0", "ce"};

/// All that is known of a path at one moment. A scrape holds one for each path, so it copies neither flows nor history.
struct Observed {
    /// `its_signals` is null without --signals. `its_history` is up to an earlier moment, or null, and must outlive
    /// this.
    Observed(const pm_path_key& its_key, const pm_path& its_path, std::shared_ptr<const pm_signals> its_signals,
             const History* its_history, const EstimationSettings& settings, Clock clock);

    /// `clock` is the path's, but in a capture the flow's own, which shows each flow as it ended.
    void add_flow(const pm_flow& flow, std::shared_ptr<const pm_signals> its_signals,
                  const EstimationSettings& settings, Clock clock);
    [[nodiscard]] History history_until(Clock clock, const SharedSettings& shared) const;

    pm_path_key key;
    pm_path path;
    std::shared_ptr<const pm_signals> signals;
    const History* history;
    Truth truth;
    std::vector<FlowReport> flows;
    const Measures* measures = nullptr; ///< which must outlive this
    Seconds unmeasured_for = endless;   ///< since they were last heard
    std::optional<PodQueue> later;      ///< that it goes on through
};

enum class PeerState { starting, up, down };

/// What a path has more, if probes to a peer give its figures.
struct PeerFacts {
    std::string name;
    bool is_outward = true;
    PeerState state = PeerState::starting;
    std::optional<Seconds> round_trip = {};
};

/// What the past and the page know a path by.
inline std::string key_of_path(const std::string& src, const std::string& dst, const std::string& peer = "")
{
    return src + " " + dst + (peer.empty() ? "" : " " + peer);
}

/// One path as users see it, live or in a capture.
struct PathReport {
    std::string src;
    std::string dst;
    Wait wait;
    std::optional<MarkedDelay> marked; ///< unless its marks are older than what was measured
    Estimate estimate;                 ///< of its worst route
    SignalReport signals;              ///< likewise
    Distribution distribution;         ///< of all its probes
    std::optional<WholePath> whole;    ///< unless --measure is off
    std::vector<Route> routes;
    std::optional<std::vector<FlowReport>> flows; ///< only with --per-flow; busiest first
    Seconds age;                                  ///< of its last sample; or if it has had none, of its last TCP data
    std::uint64_t samples = 0;
    std::array<std::uint64_t, PM_CODEPOINTS> codepoints{};
    std::optional<PeerFacts> peer;
    bool arrives = true; ///< or else it is only seen as it leaves this host, before any marks

    /// Finding a bottleneck takes far longer than all the rest.
    enum class Depth { price, all };

    PathReport(Observed observed, const EstimationSettings& settings, Clock clock, Depth depth = Depth::all);

    /// For a reason that the marks themselves cannot show. If nothing is measured either, it is the wait's too.
    void withhold_marks(PathState state, FixedTrouble reason, const EstimationSettings& settings);
    [[nodiscard]] std::string key() const { return key_of_path(src, dst, peer ? peer->name : ""); }
    [[nodiscard]] Json json(const EstimationSettings& settings) const;
    /// The order to show paths in: the slow ones first, by their wait, and then those that lose packets.
    [[nodiscard]] bool is_worse_than(const PathReport& other) const;

private:
    void read_marks(Observed& observed, const History& history, const EstimationSettings& settings, Clock clock,
                    Depth depth);
    /// Adds what the marks of that link would have said.
    void add_later(const PodQueue& queue, const EstimationSettings& settings);
    /// From `marked` and `whole`. If it is unknown, then for this reason rather than its own, unless that is empty.
    void find_wait(FixedTrouble if_unknown, const EstimationSettings& settings);
    [[nodiscard]] std::vector<Trouble> troubles() const;

    std::optional<double> load_; ///< its price, where that is no time
};

} // namespace pricemark
