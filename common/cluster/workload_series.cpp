#include "common/cluster/workload_series.h"

#include <algorithm>
#include <utility>

namespace pricemark {
namespace {

using prometheus::ClientMetric;

std::string key_of(std::string key, const Metrics::Labels& labels)
{
    for (const auto& [name, value] : labels)
        key.append(1, 0).append(name).append(1, 0).append(value);
    return key;
}

/// The link or else the path that a series is about; empty if neither.
std::string subject_of(const Metrics::Labels& labels)
{
    const bool is_of_link = std::ranges::count(labels, "dev", &ClientMetric::Label::name) > 0;
    Metrics::Labels telling = labels;
    std::erase_if(telling, [&](const auto& label) {
        return is_of_link ? label.name != "dev" : label.name != "src" && label.name != "dst" && label.name != "peer";
    });
    return key_of("", telling);
}

/// All that only go up.
std::vector<double> numbers_of(const ClientMetric& series)
{
    std::vector<double> numbers = {series.counter.value, double(series.histogram.sample_count),
                                   series.histogram.sample_sum};
    for (const ClientMetric::Bucket& bucket : series.histogram.bucket)
        numbers.push_back(double(bucket.cumulative_count));
    return numbers;
}

void set_numbers(ClientMetric& series, const std::vector<double>& numbers)
{
    series.counter.value = numbers[0];
    series.histogram.sample_count = std::uint64_t(numbers[1]);
    series.histogram.sample_sum = numbers[2];
    for (std::size_t i = 0; i < series.histogram.bucket.size(); i++)
        series.histogram.bucket[i].cumulative_count = std::uint64_t(numbers[3 + i]);
}

} // namespace

void WorkloadSeries::add_rise(ClientMetric& merged, const std::string& group_key, const ClientMetric& series,
                              const std::string& member_key)
{
    const std::vector<double> present = numbers_of(series);
    Remembered before = std::exchange(members_[member_key], {present, scrape_});
    if (before.numbers.size() != present.size() || present[0] < before.numbers[0] || present[1] < before.numbers[1])
        before.numbers.assign(present.size(), 0); // it is new, or has started again
    Remembered& total = totals_[group_key];
    total.numbers.resize(present.size());
    total.scrape = scrape_;
    for (std::size_t i = 0; i < present.size(); i++)
        total.numbers[i] += present[i] - before.numbers[i];
    set_numbers(merged, total.numbers);
}

void WorkloadSeries::merge(Metrics& metrics, const Relabel& relabel)
{
    scrape_++;
    std::unordered_map<std::string, std::string> speakers; // for each group
    std::unordered_map<std::string, std::size_t> places;   // of each merged series in its family
    metrics.rebuild([&](prometheus::MetricFamily& family, ClientMetric series) {
        const std::string member = subject_of(series.label);
        const std::string member_key = key_of(family.name, series.label);
        relabel(series.label);
        const bool speaks = speakers.try_emplace(subject_of(series.label), member).first->second == member;
        const bool is_gauge = family.type == prometheus::MetricType::Gauge;
        if (is_gauge && !speaks)
            return;
        const std::string key = key_of(family.name, series.label);
        const auto [place, is_new] = places.try_emplace(key, family.metric.size());
        if (is_new)
            family.metric.push_back(series);
        ClientMetric& merged = family.metric[place->second];
        if (!is_gauge)
            add_rise(merged, key, series, member_key);
        else if (!is_new) // one link's shares for the pods of a workload
            merged.gauge.value += series.gauge.value;
    });
    const auto is_forgotten = [this](const auto& entry) { return scrape_ - entry.second.scrape >= scrapes_remembered; };
    std::erase_if(members_, is_forgotten);
    std::erase_if(totals_, is_forgotten);
}

} // namespace pricemark
