#pragma once

#include <map>
#include <random>

#include "receiver/path_events.h"
#include "receiver/report.h"

namespace pricemark {

/// Reads the exported paths between scrapes, and keeps what needs a past: their histories, events and sums over time.
class Follower {
public:
    /// Reads the paths, and returns when to do so next. It takes about a hundredth of a core however many they are.
    Seconds follow(const Observer& observer, Roster& roster, const ReceiverSettings& settings);
    void add_to(Metrics& metrics, const std::vector<PathReport>& paths, const SharedSettings& shared) const;
    [[nodiscard]] const Histories& histories() const { return histories_; }
    [[nodiscard]] const Past& past() const { return past_; }

private:
    struct Followed {
        PathPlace place;                  ///< unless it is a peer's
        std::optional<double> price = {}; ///< at the last reading
        double price_seconds = 0;
        double seconds = 0; ///< for which it had a price
        Histogram histogram = {};
        double uncounted = 0;    ///< probes that the histogram has yet to take
        std::uint32_t asked = 0; ///< of a peer's path, by the last reading
        PathEvents events = {};

        void add_price(std::optional<double> newest, Seconds passed);
    };

    void find_paths(const Observer& observer, const ReceiverSettings& settings);
    [[nodiscard]] PathReport::Depth depth_for(const Followed& followed, const SharedSettings& shared) const;
    /// These two return the path's price.
    std::optional<double> read(Followed& followed, const Observer& observer, const ReceiverSettings& settings);
    std::optional<double> note(Followed& followed, const PathReport& report, const pm_path& path,
                               const History& history, const ReceiverSettings& settings);
    void read_peers(const Roster& roster, const ReceiverSettings& settings, Seconds passed);

    std::map<std::string, Followed> followed_; ///< by key, as are those
    std::map<std::string, Followed> of_peers_;
    Histories histories_;
    DeviceLoad load_;
    Past past_;
    Seconds read_at_{};
    Seconds next_search_{};
    std::minstd_rand random_{std::random_device()()};
};

} // namespace pricemark
