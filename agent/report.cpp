#include "agent/report.h"

#include <algorithm>
#include <limits>

#include "common/protocol/exported.h"
#include "common/text/json.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

prometheus::ClientMetric::Histogram histogram_of(const PriceHistory& history)
{
    prometheus::ClientMetric::Histogram histogram;
    histogram.sample_sum = history.sum();
    for (std::size_t i = 0; i < history.counts().size(); i++) {
        histogram.sample_count += history.counts()[i];
        const bool is_last = i == PriceHistory::bucket_tops.size();
        histogram.bucket.push_back(
            {histogram.sample_count, is_last ? std::numeric_limits<double>::infinity() : PriceHistory::bucket_tops[i]});
    }
    return histogram;
}

void add_link(Metrics& metrics, const LinkReport& link, const SharedSettings& shared)
{
    const Metrics::Labels labels = {{"dev", printable(link.name)}};
    const LinkReading& reading = link.reading;
    metrics.gauge("pricemark_link_priced", "Whether the link has a price.", labels, reading.price ? 1 : 0);
    if (reading.price) {
        metrics.gauge("pricemark_link_price", "The link's price, from 0 to 1.", labels, *reading.price);
        metrics.gauge(std::string("pricemark_link_") + quantity_suffix(shared.full_scale),
                      "The link's price in its physical unit.", labels, shared.quantity(*reading.price));
        metrics.gauge("pricemark_link_price_peak", "The link's highest price in the last 30 to 60 seconds.", labels,
                      link.history.peak());
    }
    metrics.histogram("pricemark_link_price_readings", "The link's price each time the agent computed it.", labels,
                      histogram_of(link.history));
    if (reading.backlog_bytes)
        metrics.gauge("pricemark_link_backlog_bytes", "What waits in the link's queue.", labels,
                      *reading.backlog_bytes);
    if (reading.rate)
        metrics.gauge("pricemark_link_rate_bytes_per_second", "How fast the link's queue drains.", labels,
                      reading.rate->bytes_in(1s));
}

} // namespace

void PriceHistory::add(double price, Seconds time)
{
    constexpr Seconds period = 30s;
    if (time >= period_end_) {
        peaks_ = {0, time < period_end_ + period ? peaks_[0] : 0};
        period_end_ = time + period;
    }
    peaks_[0] = std::max(peaks_[0], price);
    counts_[std::size_t(std::ranges::lower_bound(bucket_tops, price) - bucket_tops.begin())]++;
    sum_ += price;
}

std::string AgentReport::metrics() const
{
    Metrics metrics;
    add_settings_info(metrics, "agent", settings->shared, fingerprint);
    metrics.gauge("pricemark_agent_price_age_seconds", "The time since the agent last computed its prices.", {},
                  (now() - updated).count());
    for (const LinkReport& link : links)
        add_link(metrics, link, settings->shared);
    for (std::size_t i = 0; i < outcome_names.size(); i++)
        metrics.counter("pricemark_marker_packets_total", "Packets that the marker saw, by what became of them.",
                        {{"outcome", outcome_names[i]}}, double(counters.outcomes[i]));
    metrics.counter("pricemark_marker_inexact_packets_total",
                    "GSO packets whose segments will not all have the probe id that their mark answers.", {},
                    double(counters.inexact));
    metrics.counter("pricemark_marker_stale_packets_total", "Packets priced at 0 because the agent had stalled.", {},
                    double(counters.stale));
    metrics.gauge("pricemark_agent_gro_list", "1 while rx-gro-list on some interface keeps packets from being marked.",
                  {}, gro_lists.empty() ? 0 : 1);
    return metrics.text();
}

std::string AgentReport::json() const
{
    const SharedSettings& shared = settings->shared;
    Json status = {{"role", "agent"},
                   {"scheme", shared.scheme.name},
                   {"law", settings->law.name},
                   {"fingerprint", fingerprint},
                   {"links", Json::array()}};
    for (const auto& [name, reading, history] : links)
        status["links"].push_back({
            {"dev", printable(name)},
            {"price", or_null(reading.price)},
            {quantity_suffix(shared.full_scale), reading.price ? Json(shared.quantity(*reading.price)) : Json()},
            {"peak", reading.price ? Json(history.peak()) : Json()},
            {"qdisc", printable(reading.qdisc)},
            {"backlog_bytes", or_null(reading.backlog_bytes)},
            {"rate_bits_per_second", reading.rate ? Json(reading.rate->bits_per_second) : Json()},
            {"problem", reading.problem.empty() ? Json() : Json(printable(reading.problem))},
        });
    for (std::size_t i = 0; i < outcome_names.size(); i++)
        status["packets"][outcome_names[i]] = counters.outcomes[i];
    status["inexact_packets"] = counters.inexact;
    status["notes"] = gro_lists.empty() ? Json::array() : Json::array({gro_lists});
    return status.dump();
}

} // namespace pricemark
