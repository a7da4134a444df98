#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include <prometheus/metric_family.h>

namespace pricemark {

/// One scrape. Series are made afresh each time, so one that has no value is absent rather than stale or 0.
class Metrics {
public:
    using Labels = std::vector<prometheus::ClientMetric::Label>;

    /// `complete` may add to the labels of each series.
    explicit Metrics(std::function<void(Labels&)> complete = {}) : complete_(std::move(complete)) {}

    void gauge(const std::string& name, const char* help, const Labels& labels, double value);
    void counter(const std::string& name, const char* help, const Labels& labels, double value);
    void histogram(const std::string& name, const char* help, const Labels& labels,
                   prometheus::ClientMetric::Histogram value);

    /// Adds another's series, but for those that this has too.
    void take(Metrics other);
    /// Empties the families, and hands each series to `put` in the order in which they were added.
    void rebuild(const std::function<void(prometheus::MetricFamily&, prometheus::ClientMetric)>& put);

    [[nodiscard]] std::string text() const;

private:
    prometheus::ClientMetric& add(const std::string& name, const char* help, prometheus::MetricType type,
                                  const Labels& labels);

    std::function<void(Labels&)> complete_;
    std::vector<prometheus::MetricFamily> families_;
    std::map<std::string, std::size_t> index_;
    std::vector<std::uint32_t> order_; ///< the family of each series
};

} // namespace pricemark
