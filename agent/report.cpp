#include "agent/report.h"

#include <algorithm>
#include <limits>
#include <span>

#include "common/daemon/link_set.h"
#include "common/protocol/exported.h"
#include "common/text/json.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

using pricemark::json_of;

prometheus::ClientMetric::Histogram histogram_of(std::span<const double> tops, std::span<const std::uint64_t> counts,
                                                 double sum)
{
    prometheus::ClientMetric::Histogram histogram;
    histogram.sample_sum = sum;
    for (std::size_t i = 0; i < counts.size(); i++) {
        histogram.sample_count += counts[i];
        histogram.bucket.push_back(
            {histogram.sample_count, i < tops.size() ? tops[i] : std::numeric_limits<double>::infinity()});
    }
    return histogram;
}

void add_fillers(Metrics& metrics, const char* name, const Metrics::Labels& of_queue,
                 const std::vector<Filler>& fillers, std::size_t most)
{
    for (const Filler& filler : std::span(fillers).first(std::min(fillers.size(), most))) {
        Metrics::Labels labels = of_queue;
        labels.push_back({"src", filler.has_many_sources ? many_hosts : to_string(filler.example.src)});
        labels.push_back({"dst", filler.has_many_destinations ? many_hosts : to_string(filler.example.dst)});
        if (filler.example.is_hidden)
            labels.push_back({"behind_nat", "true"});
        metrics.gauge(name, "The share of the queue that these hosts have lately caused.", labels, filler.share);
    }
}

void add_use(Metrics& metrics, const Metrics::Labels& labels, const LinkReport& link, const Names& names)
{
    const std::size_t most = names.has_cluster() ? SIZE_MAX : 3; // a workload's share is the sum of its pods'
    if (link.reading.wait)
        metrics.histogram("pricemark_link_queue_delay_seconds", "The link's longest queue each time the agent read it.",
                          labels, histogram_of(WaitCounts::bucket_tops, link.waits.counts, link.waits.sum));
    if (link.use->sent)
        metrics.gauge("pricemark_link_sent_bytes_per_second", "What the link has sent over the last second or so.",
                      labels, link.use->sent->bytes_in(1s));
    if (link.use->fillers)
        add_fillers(metrics, "pricemark_link_filler_share", labels, *link.use->fillers, most);
    for (const auto& [id, fillers] : link.use->of_classes)
        add_fillers(metrics, "pricemark_class_filler_share", {labels[0], {"class", format_class_id(id)}}, fillers,
                    most);
}

void add_class(Metrics& metrics, const std::string& link, const ClassReading& reading, const SharedSettings& shared)
{
    const Metrics::Labels labels = {{"dev", printable(link)}, {"class", format_class_id(reading.queue.id)}};
    metrics.gauge("pricemark_class_price", "The price of one of the link's worst classes.", labels, reading.price);
    metrics.gauge(std::string("pricemark_class_") + quantity_suffix(shared.full_scale),
                  "What the class's price stands for.", labels, reading.quantity);
    metrics.gauge("pricemark_class_backlog_bytes", "What waits in the class.", labels, reading.queue.backlog_bytes);
}

Json json_of(const std::optional<BitRate>& rate)
{
    return rate ? Json(rate->bits_per_second) : Json();
}

Json json_of(const std::optional<std::vector<Filler>>& fillers)
{
    return fillers ? json_of(*fillers) : Json();
}

Json json_of(const std::vector<ClassReading>& classes, const LinkUse& use, const SharedSettings& shared)
{
    Json list = Json::array();
    for (const auto& [queue, price, quantity] : classes)
        list.push_back(
            {{"class", format_class_id(queue.id)},
             {"price", price},
             {quantity_suffix(shared.full_scale), quantity},
             {"backlog_bytes", queue.backlog_bytes},
             {"rate_bits_per_second", json_of(queue.rate)},
             {"fillers", use.of_classes.contains(queue.id) ? json_of(use.of_classes.at(queue.id)) : Json()}});
    return list;
}

constexpr std::array<std::pair<const char*, const char*>, PM_OTHER_SIGNALS> other_signals = {{
    {"steering_price", "The link's steering price."},
    {"spare_bytes_per_second", "The link's unused rate; absent while its capacity is not known."},
    {"loss_ratio", "The share of packets that the link drops."},
}};

void add_signals(Metrics& metrics, const Metrics::Labels& labels, const LinkReading& reading)
{
    metrics.gauge("pricemark_link_info", "The id by which receivers name the link.",
                  {labels[0], {"link_id", std::to_string(reading.id)}}, 1);
    for (std::size_t i = 0; i < other_signals.size(); i++)
        if (reading.others[i])
            metrics.gauge(std::string("pricemark_link_") + other_signals[i].first, other_signals[i].second, labels,
                          *reading.others[i]);
}

Json signals_json(const LinkReading& reading, const SignalSet& signals)
{
    Json all = Json::object();
    for (std::size_t i = 0; i < reading.others.size(); i++)
        if (signals.has(Asked(i + 1)))
            all[signal_names[i + 1]] = {{"value", or_null(reading.others[i])},
                                        {"state", reading.others[i] ? "ok" : "unknown"}};
    return all;
}

void add_link(Metrics& metrics, const LinkReport& link, const SharedSettings& shared)
{
    const Metrics::Labels labels = {{"dev", printable(link.name)}};
    const LinkReading& reading = link.reading;
    metrics.gauge("pricemark_link_priced", "Whether the link has a price.", labels, reading.price ? 1 : 0);
    metrics.gauge("pricemark_link_in_doubt", "1 while the link's prices may be wrong, or its marks do harm.", labels,
                  reading.doubts.empty() ? 0 : 1);
    for (const Trouble& doubt : reading.doubts)
        metrics.gauge("pricemark_link_doubt", "1 for each cause for which the link is in doubt.",
                      {labels[0], {"cause", doubt.cause}}, 1);
    if (reading.price) {
        metrics.gauge("pricemark_link_price", "The link's price, from 0 to 1.", labels, *reading.price);
        metrics.gauge(std::string("pricemark_link_") + quantity_suffix(shared.full_scale),
                      "What the link's price stands for, even beyond the full scale.", labels, reading.quantity);
        metrics.gauge("pricemark_link_method", "1 for the way in which packets get their price.",
                      {labels[0], {"method", method_names[std::size_t(reading.method)]}}, 1);
        metrics.gauge("pricemark_link_price_peak", "The link's highest price in the last 30 to 60 seconds.", labels,
                      link.history.peak());
    }
    metrics.histogram("pricemark_link_price_readings", "The link's price each time the agent computed it.", labels,
                      histogram_of(PriceHistory::bucket_tops, link.history.counts(), link.history.sum()));
    add_use(metrics, labels, link, shared.names);
    if (reading.backlog_bytes)
        metrics.gauge("pricemark_link_backlog_bytes", "What waits in the link's queue.", labels,
                      *reading.backlog_bytes);
    if (reading.rate)
        metrics.gauge("pricemark_link_rate_bytes_per_second", "How fast the link's queue drains.", labels,
                      reading.rate->bytes_in(1s));
    if (shared.signals.any())
        add_signals(metrics, labels, reading);
    if (reading.classes > 0)
        metrics.gauge("pricemark_link_classes", "How many classes the link has.", labels, double(reading.classes));
    for (const ClassReading& each : reading.worst_classes)
        add_class(metrics, link.name, each, shared);
}

/// A pod's link is called by its workload, and every link's id is as a receiver's metrics give it.
WorkloadSeries::Relabel relabelling_of(const AgentReport& report, const Directory& cluster)
{
    const Names& names = report.settings->shared.names;
    std::map<std::string, std::pair<std::string, std::string>> of_link;
    for (const LinkReport& link : report.links) {
        const LinkReading& reading = link.reading;
        const std::string lasting = cluster.link_of(report.settings->node, reading.owner, reading.id).lasting;
        const std::string given = names.of_link(reading.id);
        of_link[printable(link.name)] = {reading.owner.kind == LinkOwner::Kind::node ? printable(link.name) : lasting,
                                         given.empty() ? lasting : given};
    }
    return [&names, of_link = std::move(of_link)](Metrics::Labels& labels) {
        if (const auto link = labels.empty() || labels[0].name != "dev" ? of_link.end() : of_link.find(labels[0].value);
            link != of_link.end()) {
            labels[0].value = link->second.first;
            if (labels.back().name == "link_id")
                labels.back().value = link->second.second;
        }
        names.put_in(labels);
    };
}

} // namespace

void Peak::add(double value, Seconds time)
{
    constexpr Seconds period = 30s;
    if (time >= period_end_) {
        peaks_ = {0, time < period_end_ + period ? peaks_[0] : 0};
        period_end_ = time + period;
    }
    peaks_[0] = std::max(peaks_[0], value);
}

void PriceHistory::add(double price, Seconds time)
{
    peak_.add(price, time);
    counts_[std::size_t(std::ranges::lower_bound(bucket_tops, price) - bucket_tops.begin())]++;
    sum_ += price;
}

void WaitCounts::add(Seconds wait)
{
    counts[std::size_t(std::ranges::lower_bound(bucket_tops, wait.count()) - bucket_tops.begin())]++;
    sum += wait.count();
}

void AgentReport::note_update(Seconds time)
{
    if (updated > 0s)
        oldest.add((now() - updated).count(), time);
    updated = time;
}

void AgentReport::withdraw_prices()
{
    for (LinkReport& link : links) {
        link.reading = {
            .lacks = {{"stalled", "has no price, since the agent has stalled", "See what keeps it from running"}},
            .qdisc = link.reading.qdisc,
            .id = link.reading.id,
            .owner = link.reading.owner};
        link.use = std::make_shared<LinkUse>();
    }
}

Metrics AgentReport::metrics(WorkloadSeries& by_workload) const
{
    Metrics metrics = start_metrics("agent", settings->shared, fingerprint, awaited);
    metrics.gauge("pricemark_agent_price_age_seconds", "The time since the agent last computed its prices.", {},
                  (now() - updated).count());
    metrics.gauge("pricemark_agent_price_age_peak_seconds", "The oldest that its prices have been in 30 to 60 seconds.",
                  {}, oldest.value());
    const auto cluster = settings->shared.names.cluster();
    std::vector<const LinkReport*> in_order;
    std::ranges::transform(links, std::back_inserter(in_order), [](const LinkReport& link) { return &link; });
    if (cluster)
        std::ranges::sort(in_order, std::greater(), [](const LinkReport* link) {
            return std::tuple(link->reading.quantity, link->history.peak(), link->reading.doubts.size(), link);
        });
    for (const LinkReport* link : in_order)
        add_link(metrics, *link, settings->shared);
    for (std::size_t i = 0; i < outcome_names.size(); i++)
        metrics.counter("pricemark_marker_packets_total", "Packets that the marker saw, by what became of them.",
                        {{"outcome", outcome_names[i]}}, double(counters.outcomes[i]));
    metrics.counter("pricemark_marker_inexact_packets_total",
                    "GSO packets whose segments will not all have the probe id that their mark answers.", {},
                    double(counters.inexact));
    metrics.counter("pricemark_marker_stale_packets_total", "Packets priced at 0 because the agent had stalled.", {},
                    double(counters.stale));
    metrics.counter("pricemark_marker_guessed_packets_total",
                    "Packets that got their whole link's price, since their own queue was not known.", {},
                    double(counters.guessed_waits + counters.guessed_classes));
    metrics.gauge("pricemark_agent_gro_list", "1 while rx-gro-list on some interface keeps packets from being marked.",
                  {}, gro_lists ? 1 : 0);
    if (cluster)
        by_workload.merge(metrics, relabelling_of(*this, *cluster));
    return metrics;
}

Json AgentReport::json() const
{
    const SharedSettings& shared = settings->shared;
    Json status = {{"role", "agent"},           {"scheme", shared.scheme.name},
                   {"law", settings->law.name}, {"fingerprint", fingerprint},
                   {"links", Json::array()},    {"awaited", printable_list(awaited)}};
    for (const auto& [name, reading, history, waits, use] : links) {
        status["links"].push_back({
            {"dev", printable(name)},
            {"price", or_null(reading.price)},
            {quantity_suffix(shared.full_scale), reading.price ? Json(reading.quantity) : Json()},
            {"peak", reading.price ? Json(history.peak()) : Json()},
            {"qdisc", printable(reading.qdisc)},
            {"backlog_bytes", or_null(reading.backlog_bytes)},
            {"rate_bits_per_second", json_of(reading.rate)},
            {"method", reading.price ? Json(method_names[std::size_t(reading.method)]) : Json()},
            {"class_count", reading.classes},
            {"classes", json_of(reading.worst_classes, *use, shared)},
            {"sent_bits_per_second", json_of(use->sent)},
            {"fillers", json_of(use->fillers)},
            {"users", json_of(use->users)},
            {"problem", reading.problem()},
            {"troubles", json_of(reading.troubles())},
            {"doubts", json_of(reading.doubts)},
        });
        if (const auto cluster = shared.names.cluster())
            status["links"].back()["link_name"] = cluster->link_of(settings->node, reading.owner, reading.id).full;
        if (shared.signals.any())
            status["links"].back().update(
                {{"link_id", reading.id}, {"signals", signals_json(reading, settings->signals())}});
    }
    for (std::size_t i = 0; i < outcome_names.size(); i++)
        status["packets"][outcome_names[i]] = counters.outcomes[i];
    status["event_delay_seconds"] = settings->daemon.event_delay.count();
    status["expects_queues"] = settings->expects_queues;
    status["inexact_packets"] = counters.inexact;
    status["guessed_packets"] = counters.guessed_waits + counters.guessed_classes;
    std::vector<Trouble> troubles = {describe_awaited(awaited), gro_lists};
    troubles.insert(troubles.end(), unknown_queues.begin(), unknown_queues.end());
    if (settings->scope.prefixes.empty())
        troubles.push_back(only_watches.as(settings->expects_queues ? Gravity::notable : Gravity::minor));
    status.update({{"notes", words_of_each(troubles)}, {"troubles", json_of(troubles)}});
    return shared.names.added_to(std::move(status));
}

} // namespace pricemark
