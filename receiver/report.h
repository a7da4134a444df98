#pragma once

#include "receiver/answer/ecn_advice.h"
#include "receiver/answer/path_report.h"
#include "receiver/observer.h"
#include "receiver/peers/peers_report.h"

namespace pricemark {

/// Where a path and its flows are in the kernel's tables.
struct PathPlace {
    static constexpr std::uint32_t unmarked = UINT32_MAX; ///< the index of one that is only measured

    PathTable::Entry entry{};
    std::vector<FlowPlace> flows;
};

using Histories = ByPath<History>;

/// With its measures. `history` may be null.
Observed observe(const PathTable::Entry& entry, const pm_path& path, const History* history, const Observer& observer,
                 const EstimationSettings& settings, Clock clock);

/// Adds the flow at this place, with the signals that it keeps, if it keeps any.
void add_flow_to(Observed& observed, const pm_flow& flow, std::uint32_t index, const Observer& observer,
                 const EstimationSettings& settings, Clock clock);

/// All that the receiver tells its clients, as of one moment.
class ReceiverReport {
public:
    /// The settings must outlive this. With `only`, it has just the paths with an end in that.
    ReceiverReport(const Observer& observer, const ReceiverSettings& settings, const Histories& histories = {},
                   PathReport::Depth depth = PathReport::Depth::all, const std::optional<Prefix>& only = {});

    void add_peers(PeersReport peers);

    void add_to(Metrics& metrics) const;
    [[nodiscard]] Json json(const std::string& fingerprint, const std::vector<std::string>& awaited) const;
    /// Of all paths but the peers', in no order.
    [[nodiscard]] const std::vector<PathPlace>& places() const { return places_; }
    [[nodiscard]] const std::vector<PathReport>& paths() const { return paths_; }

private:
    void read_ecn_faults(const Observer& observer, Seconds idle);

    const EstimationSettings& settings_;
    EcnEvidence ecn_;
    FixedTrouble of_feedback_; ///< why it returns no price, if so
    bool has_marked_peers_ = false;
    std::size_t tracked_ = 0;
    std::size_t flows_ = 0;
    std::size_t hidden_flows_ = 0;
    std::vector<PathReport> paths_; ///< the busiest, worst first
    std::vector<PathPlace> places_;
    std::vector<Trouble> of_peers_;
};

} // namespace pricemark
