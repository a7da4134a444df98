#include "receiver/path_metrics.h"

namespace pricemark {
namespace {

Metrics::Labels with(Metrics::Labels labels, std::string name, std::string value)
{
    labels.push_back({std::move(name), std::move(value)});
    return labels;
}

/// The flow's own addresses are there too, since a path's may be prefixes.
Metrics::Labels with_flow(Metrics::Labels labels, const pm_flow_key& key)
{
    for (const Json fields = identify(key); const auto& [name, value] : fields.items())
        if (!value.is_null())
            labels.push_back({name == "src" || name == "dst" ? "flow_" + name : name,
                              value.is_string() ? value.get<std::string>() : value.dump()});
    return labels;
}

/// What paths, routes and flows all have. `kind` is one of those words.
void add_estimate(Metrics& metrics, const std::string& kind, const Estimate& estimate, const Metrics::Labels& labels,
                  const SharedSettings& shared)
{
    const std::string name = "pricemark_" + kind + "_";
    if (estimate.has_price()) {
        metrics.gauge(name + "price", "The highest link price on the way under dmtm; else the sum of the link prices.",
                      labels, estimate.price);
        metrics.gauge(name + quantity_suffix(shared.full_scale), "The price in its physical unit.", labels,
                      quantity_of(estimate, shared));
    }
    if (estimate.has_bounds()) {
        metrics.gauge(name + "price_lower", "The lower bound of the price.", labels, estimate.lower);
        metrics.gauge(name + "price_upper", "The upper bound of the price.", labels, estimate.upper);
    }
}

void add_details_of_price(Metrics& metrics, const PathReport& path, const Metrics::Labels& labels)
{
    const Estimate& estimate = path.estimate;
    if (estimate.peak)
        metrics.gauge("pricemark_path_price_peak", "The path's highest price in the last 6 to 12 windows.", labels,
                      *estimate.peak);
    metrics.gauge("pricemark_path_price_is_mean", "1 if the price comes and goes, so that its recent mean is given.",
                  labels, estimate.is_mean ? 1 : 0);
    for (std::size_t hop = 0; hop < estimate.hops.size(); hop++)
        metrics.gauge("pricemark_path_hop_price", "The price of one link of the path, under base-two marking.",
                      with(labels, "hop", std::to_string(hop + 1)), estimate.hops[hop].price);
    metrics.gauge("pricemark_path_routes", "The routes with different prices that the path's flows are known to take.",
                  labels, double(path.routes.size()));
}

void add_signals(Metrics& metrics, const SignalReport& signals, const Metrics::Labels& labels)
{
    const auto add_state = [&](Asked signal, const char* state) {
        metrics.gauge("pricemark_path_signal_state", "1 for the state that one of the path's signals is in.",
                      with(with(labels, "signal", std::string(signal_names[std::size_t(signal)])), "state", state), 1);
    };
    for (std::size_t i = 0; i < other_signals.size(); i++) {
        if (!signals.others[i])
            continue;
        const auto& [state, value, lower, upper, age] = *signals.others[i];
        add_state(other_signals[i].signal, state);
        for (const auto& [suffix, number] : {std::pair{"", value}, {"_lower", lower}, {"_upper", upper}})
            if (number)
                metrics.gauge(std::string("pricemark_path_") + other_signals[i].metric + suffix,
                              *suffix == 0 ? other_signals[i].help : "A bound of that signal.", labels, *number);
    }
    if (signals.bottleneck)
        add_state(Asked::bottleneck, signals.bottleneck->state_name());
    if (signals.bottleneck && signals.bottleneck->link_id)
        metrics.gauge("pricemark_path_bottleneck", "The link that the marks prove to set the path's delay.",
                      with(labels, "link_id", std::to_string(*signals.bottleneck->link_id)), 1);
}

void add_wait(Metrics& metrics, const Wait& wait, const Metrics::Labels& labels)
{
    if (const auto seconds = wait.seconds())
        metrics.gauge("pricemark_path_wait_seconds", "How long the path's packets wait, by all that is known of it.",
                      labels, seconds->count());
    metrics.gauge("pricemark_path_wait_verdict", "1 for what the path is: slow, calm or unknown.",
                  with(labels, "verdict", Wait::verdict_names.at(std::size_t(wait.verdict))), 1);
}

void add_measured(Metrics& metrics, const WholePath& whole, const Metrics::Labels& labels)
{
    if (whole.delay) {
        metrics.gauge("pricemark_path_measured_delay_seconds", "The whole path's queue delay, from TCP's own times.",
                      labels, whole.delay->seen.count());
        metrics.gauge("pricemark_path_measured_is_round_trip", "1 if only round trips give that delay.", labels,
                      whole.delay->is_round_trip ? 1 : 0);
        metrics.gauge("pricemark_path_measured_is_lower_bound", "1 if the true delay may be well above it.", labels,
                      whole.delay->is_lower_bound() ? 1 : 0);
    }
    if (whole.round_trip && whole.least_round_trip) {
        metrics.gauge("pricemark_path_round_trip_seconds", "The path's round trip, with its queues.", labels,
                      whole.round_trip->count());
        metrics.gauge("pricemark_path_least_round_trip_seconds", "Its round trip without them.", labels,
                      whole.least_round_trip->count());
    }
    if (whole.rate)
        metrics.gauge("pricemark_path_sent_bytes_per_second", "The rate of its new TCP data.", labels,
                      whole.rate->bits_per_second / 8);
    if (whole.limit)
        metrics.gauge("pricemark_path_limited_by",
                      "1 for what limits that rate: the network, the receiver or the sender.",
                      with(labels, "limit", limit_names.at(std::size_t(*whole.limit))), 1);
    if (whole.unexplained)
        metrics.gauge("pricemark_path_unexplained_delay_seconds", "The measured delay that no marks account for.",
                      labels, whole.unexplained->count());
    if (whole.loss)
        metrics.gauge("pricemark_path_measured_loss_ratio", "The share of TCP's data that is lost on the whole path.",
                      labels, whole.loss->ratio());
    if (whole.ce)
        metrics.gauge("pricemark_path_ce_ratio", "The share of the packets with ECN that arrive as CE.", labels,
                      whole.ce->ratio());
    for (std::size_t i = 0; i < WholePath::part_names.size(); i++)
        if (whole.is_unexplained[i])
            metrics.gauge("pricemark_path_unexplained", "1 while marks leave a good part of this unexplained.",
                          with(labels, "part", WholePath::part_names[i]), 1);
}

void add_route(Metrics& metrics, const Route& route, const Metrics::Labels& labels, const SharedSettings& shared)
{
    add_estimate(metrics, "route", route.estimate, labels, shared);
    metrics.gauge("pricemark_route_flows", "The flows that are known to have the route's price.", labels, route.flows);
    if (route.example)
        metrics.gauge("pricemark_route_info", "A flow that takes the route.", with_flow(labels, *route.example), 1);
}

} // namespace

Metrics::Labels labels_of(const PathReport& path, const SharedSettings& shared)
{
    const Metrics::Labels labels = {{"src", path.src}, {"dst", path.dst}, {"scheme", std::string(shared.scheme.name)}};
    return path.peer ? with(labels, "peer", path.peer->name) : labels;
}

void add_path(Metrics& metrics, const PathReport& path, const SharedSettings& shared)
{
    const Metrics::Labels labels = labels_of(path, shared);
    add_wait(metrics, path.wait, labels);
    add_estimate(metrics, "path", path.estimate, labels, shared);
    if (path.estimate.has_price())
        add_details_of_price(metrics, path, labels);
    add_signals(metrics, path.signals, labels);
    if (path.whole)
        add_measured(metrics, *path.whole, labels);
    for (std::size_t i = 0; i < state_names.size(); i++)
        metrics.gauge("pricemark_path_state", "1 for the state that the path's estimate is in.",
                      with(labels, "state", state_names[i]), i == std::size_t(path.estimate.state) ? 1 : 0);
    metrics.gauge("pricemark_path_age_seconds", "The time since the path's last sample, or else TCP data.", labels,
                  path.age.count());
    metrics.counter("pricemark_path_samples_total", "Marks that went into the path's estimate.", labels,
                    double(path.samples));
    for (std::size_t i = 0; i < codepoint_names.size(); i++)
        metrics.counter("pricemark_path_packets_total", "The path's packets, as on the wire, by ECN codepoint.",
                        with(labels, "ecn", codepoint_names[i]), double(path.codepoints[i]));
    for (std::size_t i = 0; path.routes.size() > 1 && i < path.routes.size(); i++)
        add_route(metrics, path.routes[i], with(labels, "route", std::to_string(i + 1)), shared);
    if (!path.flows)
        return;
    for (const FlowReport& flow : *path.flows) {
        const Metrics::Labels own = with_flow(labels, flow.key);
        add_estimate(metrics, "flow", flow.estimate, own, shared);
        metrics.counter("pricemark_flow_packets_total", "The flow's packets, as on the wire.", own,
                        double(flow.packets));
    }
}

} // namespace pricemark
