#pragma once

#include <map>

#include "common/daemon/cpu_share.h"
#include "receiver/path_events.h"
#include "receiver/report.h"

namespace pricemark {

/// Reads paths between scrapes, and keeps what needs a past. It has three jobs, each with its own share of a core:
///  1. it searches the table for the paths to export;
///  2. it reads those in full, for their histories and their sums over time;
///  3. it sweeps the whole table for events. That reads little of each path, so it keeps its pace when they are many.
class Follower {
public:
    /// Does what is due, and returns when more will be.
    Seconds follow(const Observer& observer, const Roster& roster, const ReceiverSettings& settings);
    void add_to(Metrics& metrics, const std::vector<PathReport>& paths, const SharedSettings& shared) const;
    [[nodiscard]] const Histories& histories() const { return histories_; }
    [[nodiscard]] const std::shared_ptr<Past>& past() const { return past_; }

private:
    struct Followed {
        PathPlace place;                  ///< unless it is a peer's
        std::optional<double> price = {}; ///< at the last reading
        double price_seconds = 0;
        double seconds = 0; ///< for which it had a price
        Histogram histogram = {};
        double uncounted = 0; ///< probes that the histogram has yet to take
        std::optional<MarkedDelay> marked = {};
        std::optional<Bottleneck> bottleneck = {}; ///< until its events have taken it
        std::uint32_t asked = 0;                   ///< these three are of a peer's path: by the last reading
        std::optional<Seconds> swept_at = {};
        PathEvents events = {};

        void note(const PathReport& report, const History& history, const SharedSettings& shared);
        void add_price(std::optional<double> newest, Seconds passed);
    };

    /// For a path that is exported, or has lately had a queue.
    struct Swept {
        Followed* followed = nullptr;
        PathEvents events = {};
        Seconds at{};
    };

    void find_paths(const Observer& observer, const ReceiverSettings& settings);
    void read_paths(const Observer& observer, const Roster& roster, const ReceiverSettings& settings);
    /// Returns the path's price.
    std::optional<double> read(Followed& followed, const Observer& observer, const ReceiverSettings& settings);
    void sweep(const Observer& observer, const Roster& roster, const EstimationSettings& settings);
    void sweep_peers(const Roster& roster, Seconds time, Seconds passed, bool readings_are_fresh,
                     const EstimationSettings& settings);
    /// `reading` needs its time, its span and its marks.
    void sweep_path(const pm_path_key& key, PathEvents::Reading reading, const EstimationSettings& settings);

    std::map<std::string, Followed> followed_; ///< by key, as are those
    std::map<std::string, Followed> of_peers_;
    ByPath<Swept> swept_;
    Histories histories_;
    std::shared_ptr<Past> past_ = std::make_shared<Past>();
    Seconds read_at_{};
    Seconds swept_at_ = now();
    CpuShare searches_{500ms, 1.0 / 200};
    CpuShare readings_{20ms, 1.0 / 200};
    CpuShare sweeps_{PathEvents::period, 1.0 / 50, 10s};
};

} // namespace pricemark
