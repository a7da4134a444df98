#include "receiver/report.h"

#include <algorithm>

#include "common/service/metrics.h"

namespace pricemark {
namespace {

struct RawPath {
    pm_path_key key;
    pm_path path;
    Seconds age;
};

bool is_busier(const RawPath& a, const RawPath& b)
{
    return a.path.samples > b.path.samples;
}

Metrics::Labels with(Metrics::Labels labels, const char* name, std::string value)
{
    labels.push_back({name, std::move(value)});
    return labels;
}

void add_price(Metrics& metrics, const Estimate& estimate, const Metrics::Labels& labels, const SharedSettings& shared)
{
    metrics.gauge("pricemark_path_price", "The path's highest link price under dmtm; else the sum of its link prices.",
                  labels, estimate.price);
    metrics.gauge(std::string("pricemark_path_") + quantity_suffix(shared.full_scale),
                  "The path's price in its physical unit.", labels, quantity_of(estimate, shared));
    if (estimate.peak)
        metrics.gauge("pricemark_path_price_peak", "The path's highest price in the last 6 to 12 windows.", labels,
                      *estimate.peak);
    for (std::size_t hop = 0; hop < estimate.hops.size(); hop++)
        metrics.gauge("pricemark_path_hop_price", "The price of one link of the path, under base-two marking.",
                      with(labels, "hop", std::to_string(hop + 1)), estimate.hops[hop].price);
}

void add_path(Metrics& metrics, const PathReport& path, Seconds age, const SharedSettings& shared)
{
    const Metrics::Labels labels = {{"src", path.src}, {"dst", path.dst}, {"scheme", std::string(shared.scheme.name)}};
    const Estimate& estimate = path.estimate;
    if (estimate.has_price())
        add_price(metrics, estimate, labels, shared);
    if (estimate.has_bounds()) {
        metrics.gauge("pricemark_path_price_lower", "The lower bound of the path's price.", labels, estimate.lower);
        metrics.gauge("pricemark_path_price_upper", "The upper bound of the path's price.", labels, estimate.upper);
    }
    for (std::size_t i = 0; i < state_names.size(); i++)
        metrics.gauge("pricemark_path_state", "1 for the state that the path's estimate is in.",
                      with(labels, "state", state_names[i]), i == std::size_t(estimate.state) ? 1 : 0);
    metrics.gauge("pricemark_path_age_seconds", "The time since the path's last sample.", labels, age.count());
    metrics.counter("pricemark_path_samples_total", "Marks that went into the path's estimate.", labels,
                    double(path.samples));
    for (std::size_t i = 0; i < codepoint_names.size(); i++)
        metrics.counter("pricemark_path_packets_total", "The path's packets, as on the wire, by ECN codepoint.",
                        with(labels, "ecn", codepoint_names[i]), double(path.codepoints[i]));
}

} // namespace

ReceiverReport::ReceiverReport(const Observer& observer, const ReceiverSettings& settings, std::string fingerprint)
    : shared_(settings.estimation.shared), fingerprint_(std::move(fingerprint)), counters_(observer.counters())
{
    std::vector<RawPath> busiest; // a heap with the least busy on top
    observer.for_each_path([&](const pm_path_key& key, const pm_path& path, Seconds age) {
        tracked_++;
        if (busiest.size() == settings.max_exported) {
            if (path.samples <= busiest.front().path.samples)
                return;
            std::ranges::pop_heap(busiest, is_busier);
            busiest.pop_back();
        }
        busiest.push_back({key, path, age});
        std::ranges::push_heap(busiest, is_busier);
    });
    for (const auto& [key, path, age] : busiest) {
        Estimate& estimate = paths_.emplace_back(LivePath{{key, path, settings.estimation}, age}).report.estimate;
        // The estimator itself starts afresh after such a silence.
        if (age >= 2 * settings.estimation.window) {
            estimate.state = PathState::too_few_samples;
            estimate.reason = "no sample has come for two windows";
            estimate.lower = 0;
            estimate.upper = shared_.scheme.rule == PM_RULE_DMTM ? 1 : INFINITY;
        }
    }
    std::ranges::sort(paths_, &PathReport::is_worse_than, &LivePath::report);
}

std::string ReceiverReport::metrics() const
{
    Metrics metrics;
    metrics.settings_info("receiver", shared_, fingerprint_);
    metrics.gauge("pricemark_receiver_paths", "Paths that the kernel has state for.", {}, double(tracked_));
    metrics.gauge("pricemark_receiver_hidden_paths", "Paths that --max-exported leaves out.", {},
                  double(tracked_ - paths_.size()));
    for (std::size_t i = 0; i < reading_names.size(); i++)
        metrics.counter("pricemark_receiver_packets_total", "Packets that the receiver saw, by what they yielded.",
                        {{"outcome", reading_names[i]}}, double(counters_.outcomes[i]));
    metrics.counter("pricemark_receiver_restored_packets_total", "Packets that were given ECT(0) back.", {},
                    double(counters_.restored));
    for (const auto& [report, age] : paths_)
        add_path(metrics, report, age, shared_);
    return metrics.text();
}

std::string ReceiverReport::json() const
{
    Json status = {{"role", "receiver"},
                   {"scheme", shared_.scheme.name},
                   {"fingerprint", fingerprint_},
                   {"paths", Json::array()},
                   {"hidden_paths", tracked_ - paths_.size()},
                   {"problem", paths_.empty() ? Json(explain_no_paths(counters_)) : Json()}};
    for (const auto& [report, age] : paths_) {
        status["paths"].push_back(report.json(shared_));
        status["paths"].back()["age_seconds"] = age.count();
    }
    for (std::size_t i = 0; i < reading_names.size(); i++)
        status["packets"][reading_names[i]] = counters_.outcomes[i];
    return status.dump();
}

std::string explain_no_paths(const pm_receiver_cpu& counters)
{
    const auto& seen = counters.outcomes;
    if (seen[PM_READ_SAMPLE] > 0)
        return "the paths that there were have fallen idle";
    if (seen[PM_READ_NO_SAMPLE] > 0)
        return "the ECT packets seen carry no sample: they are later fragments, have nothing to take a probe id from, "
               "or have a TTL that --omega or --plain-hops rules out";
    if (seen[PM_READ_CE] > 0)
        return "all ECN traffic seen is CE, which carries no price";
    if (seen[PM_READ_NOT_ECT] > 0)
        return "all traffic seen is Not-ECT. Linux asks for ECN only with `sysctl net.ipv4.tcp_ecn=1`: set that on "
               "the senders";
    if (seen[PM_READ_OUT_OF_SCOPE] > 0)
        return "all IP traffic seen is outside --from and --dscp";
    return "no IP packet has arrived. Check the interface";
}

} // namespace pricemark
