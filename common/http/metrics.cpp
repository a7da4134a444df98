#include "common/http/metrics.h"

#include <algorithm>
#include <utility>

#include <prometheus/text_serializer.h>

namespace pricemark {

prometheus::ClientMetric& Metrics::add(const std::string& name, const char* help, prometheus::MetricType type,
                                       const Labels& labels)
{
    const auto [entry, is_new] = index_.try_emplace(name, families_.size());
    if (is_new)
        families_.push_back({name, help, type, {}});
    prometheus::ClientMetric& metric = families_[entry->second].metric.emplace_back();
    order_.push_back(std::uint32_t(entry->second));
    metric.label = labels;
    if (complete_)
        complete_(metric.label);
    return metric;
}

void Metrics::gauge(const std::string& name, const char* help, const Labels& labels, double value)
{
    add(name, help, prometheus::MetricType::Gauge, labels).gauge.value = value;
}

void Metrics::counter(const std::string& name, const char* help, const Labels& labels, double value)
{
    add(name, help, prometheus::MetricType::Counter, labels).counter.value = value;
}

void Metrics::histogram(const std::string& name, const char* help, const Labels& labels,
                        prometheus::ClientMetric::Histogram value)
{
    add(name, help, prometheus::MetricType::Histogram, labels).histogram = std::move(value);
}

void Metrics::take(Metrics other)
{
    for (prometheus::MetricFamily& family : other.families_) {
        const auto [entry, is_new] = index_.try_emplace(family.name, families_.size());
        if (is_new)
            families_.push_back({family.name, family.help, family.type, {}});
        auto& own = families_[entry->second].metric;
        for (prometheus::ClientMetric& series : family.metric)
            if (is_new || std::ranges::find(own, series.label, &prometheus::ClientMetric::label) == own.end()) {
                own.push_back(std::move(series));
                order_.push_back(std::uint32_t(entry->second));
            }
    }
}

void Metrics::rebuild(const std::function<void(prometheus::MetricFamily&, prometheus::ClientMetric)>& put)
{
    std::vector<std::vector<prometheus::ClientMetric>> taken;
    taken.reserve(families_.size());
    for (prometheus::MetricFamily& family : families_)
        taken.push_back(std::exchange(family.metric, {}));
    std::vector<std::size_t> next(families_.size());
    for (const std::uint32_t family : std::exchange(order_, {}))
        put(families_[family], std::move(taken[family][next[family]++]));
}

std::string Metrics::text() const
{
    return prometheus::TextSerializer().Serialize(families_);
}

} // namespace pricemark
