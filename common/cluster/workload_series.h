#pragma once

#include <unordered_map>

#include "common/http/metrics.h"

namespace pricemark {

/// Makes one series of those that have the same labels once pods are called by their workloads.
///
/// A *member* is one path or one link, and a *group* is those that now look alike. A group's gauges are those of its
/// first member, so the worst must be added first. Its counters and histograms are sums over all members, which do not
/// fall when one goes.
class WorkloadSeries {
public:
    /// After this many scrapes without it, a series starts again from 0.
    static constexpr unsigned scrapes_remembered = 20;

    /// Changes the labels of a series from a pod's to its workload's.
    using Relabel = std::function<void(Metrics::Labels&)>;

    /// Call once for each scrape, with metrics whose labels are not yet completed.
    void merge(Metrics& metrics, const Relabel& relabel);

private:
    struct Remembered {
        std::vector<double> numbers;
        std::uint64_t scrape = 0;
    };

    void add_rise(prometheus::ClientMetric& merged, const std::string& group_key,
                  const prometheus::ClientMetric& series, const std::string& member_key);

    std::unordered_map<std::string, Remembered> members_; ///< each one's last reading
    std::unordered_map<std::string, Remembered> totals_;
    std::uint64_t scrape_ = 0;
};

} // namespace pricemark
