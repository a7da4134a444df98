#pragma once

#include <memory>

#include "agent/fillers/onlooker.h"
#include "common/cluster/workload_series.h"

namespace pricemark {

/// The highest value of the last 30 to 60 seconds.
class Peak {
public:
    void add(double value, Seconds time);
    [[nodiscard]] double value() const { return std::max(peaks_[0], peaks_[1]); }

private:
    std::array<double, 2> peaks_{};
    Seconds period_end_{};
};

/// What a link's price has been, since queues move faster than scrapes.
class PriceHistory {
public:
    static constexpr std::array bucket_tops = {0.001, 0.0025, 0.005, 0.0075, 0.01, 0.015, 0.02,  0.025, 0.03,  0.04,
                                               0.05,  0.06,   0.07,  0.08,   0.09, 0.1,   0.125, 0.15,  0.175, 0.2,
                                               0.225, 0.25,   0.275, 0.3,    0.35, 0.4,   0.45,  0.5,   0.55,  0.6,
                                               0.65,  0.7,    0.75,  0.8,    0.85, 0.9,   0.95,  0.99};

    void add(double price, Seconds time);

    [[nodiscard]] double peak() const { return peak_.value(); }
    [[nodiscard]] double sum() const { return sum_; }
    /// One for each of bucket_tops and one for the rest; not cumulative.
    [[nodiscard]] const auto& counts() const { return counts_; }

private:
    std::array<std::uint64_t, bucket_tops.size() + 1> counts_{};
    double sum_ = 0;
    Peak peak_;
};

/// All readings of a link's longest queue, in seconds whatever the law and the scale.
struct WaitCounts {
    static constexpr std::array bucket_tops = {0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0};

    std::array<std::uint64_t, bucket_tops.size() + 1> counts{}; ///< not cumulative
    double sum = 0;

    void add(Seconds wait);
};

inline constexpr FixedTrouble only_watches = {"only_watches",
                                              "with no --to, the agent only watches and changes no packet"};

struct LinkReport {
    std::string name;
    LinkReading reading = {};
    PriceHistory history = {};
    WaitCounts waits = {};
    std::shared_ptr<const LinkUse> use = std::make_shared<LinkUse>();
};

/// All that the agent tells its clients.
struct AgentReport {
    std::shared_ptr<const AgentSettings> settings;
    std::string fingerprint;
    std::vector<LinkReport> links;
    std::vector<std::string> awaited;
    Seconds updated{};
    Peak oldest; ///< that the prices have been, in seconds
    pm_marker_cpu counters{};
    Trouble gro_lists;
    std::vector<Trouble> unknown_queues;

    void note_update(Seconds time);
    /// For when the marker's lease has run out, and no packet gets them any more.
    void withdraw_prices();
    [[nodiscard]] Metrics metrics(WorkloadSeries& by_workload) const;
    [[nodiscard]] Json json() const;
};

} // namespace pricemark
