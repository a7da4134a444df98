#include "receiver/follower.h"

#include <numeric>

#include "common/system/process.h"
#include "receiver/path_metrics.h"

namespace pricemark {
namespace {

constexpr double idle_per_busy = 200; // for the search and for the readings alike

void add_histogram(Metrics& metrics, const Histogram& histogram, const Metrics::Labels& labels, FullScale scale)
{
    prometheus::ClientMetric::Histogram value;
    for (std::size_t i = 0; i < histogram.probes.size(); i++) {
        value.sample_count += std::uint64_t(histogram.probes[i]);
        // Rounded, so that the label reads 0.0035 and not 0.0035000000000000005.
        const double bound =
            i < Histogram::bounds.size() ? std::round(Histogram::bounds[i] * scale.value * 1e9) / 1e9 : INFINITY;
        value.bucket.push_back({value.sample_count, bound});
    }
    value.sample_sum = histogram.sum;
    metrics.histogram("pricemark_path_queue_delay_seconds", "The path's probes, by the delay of their worst link.",
                      labels, std::move(value));
}

bool has_histogram(const SharedSettings& shared)
{
    return shared.scheme.rule == PM_RULE_DMTM && shared.full_scale.is_time;
}

} // namespace

std::optional<double> Follower::read(Followed& followed, const Observer& observer, const ReceiverSettings& settings)
{
    const SharedSettings& shared = settings.estimation.shared;
    const PathTable::Entry& entry = followed.place.entry;
    const std::optional<pm_path> path = observer.path_at(entry);
    if (!path)
        return std::nullopt;
    const Clock clock = observer.clock();
    const auto signals = observer.signals_of(entry);
    History& history = histories_[entry.key];
    followed.uncounted += history.read(*path, signals.get(), shared.wire(), clock).total().asked;
    history.trail().look_for_floor(load_.around(*path, clock));
    if (path->marks.samples == 0 && !followed.events.is_due(read_at_))
        return std::nullopt;
    Observed observed(entry.key, *path, signals, &history, settings.estimation, clock);
    for (const FlowPlace place : followed.place.flows)
        if (const auto flow = observer.flow_at(place); flow && is_worth_reporting(*flow, clock, settings.idle))
            add_flow_to(observed, *flow, place.index, observer, settings.estimation, clock);

    PathReport report(std::move(observed), settings.estimation, clock, depth_for(followed, shared));
    allow_for_later_queue(report, entry.key, observer, settings.estimation);
    return note(followed, report, *path, history, settings);
}

PathReport::Depth Follower::depth_for(const Followed& followed, const SharedSettings& shared) const
{
    return followed.events.is_due(read_at_) && shared.signals.any() && followed.events.wants_bottleneck(read_at_)
               ? PathReport::Depth::all
               : PathReport::Depth::price;
}

std::optional<double> Follower::note(Followed& followed, const PathReport& report, const pm_path& path,
                                     const History& history, const ReceiverSettings& settings)
{
    const SharedSettings& shared = settings.estimation.shared;
    if (followed.events.is_due(read_at_))
        followed.events.add(report, history.trail(), path.measures, settings.estimation, read_at_, past_);
    if (report.distribution.mean && has_histogram(shared))
        followed.histogram.add(std::exchange(followed.uncounted, 0), history, shared);
    else if (!report.estimate.has_bounds())
        followed.uncounted = 0;
    return report.estimate.has_price() ? std::optional(report.estimate.price) : std::nullopt;
}

void Follower::Followed::add_price(std::optional<double> newest, Seconds passed)
{
    for (const auto& end : {std::exchange(price, newest), newest}) {
        price_seconds += end.value_or(0) * passed.count() / 2;
        seconds += end ? passed.count() / 2 : 0;
    }
}

void Follower::read_peers(const Roster& roster, const ReceiverSettings& settings, Seconds passed)
{
    auto before = std::exchange(of_peers_, {});
    roster.for_each([&](const Peer& peer) {
        for (const Way direction : directions) {
            const std::string key = peer.key(direction);
            of_peers_.insert(before.extract(key));
            Followed& followed = of_peers_[key];
            const Course& course = peer.course(direction);
            const std::uint32_t asked = course.path().bands.asked;
            followed.uncounted += std::max(std::int32_t(asked - std::exchange(followed.asked, asked)), 0);
            const PathReport report = peer.report(direction, now(), depth_for(followed, settings.estimation.shared));
            followed.add_price(note(followed, report, course.path(), course.history(), settings), passed);
        }
    });
}

void Follower::find_paths(const Observer& observer, const ReceiverSettings& settings)
{
    const Seconds cpu_time = thread_cpu_time();
    const ReceiverReport report(observer, settings, {}, PathReport::Depth::price);
    decltype(followed_) found;
    Histories kept;
    for (const PathPlace& place : report.places()) {
        const std::string name =
            key_of_path(settings.estimation.label(place.entry.key.src), settings.estimation.label(place.entry.key.dst));
        Followed& followed = found[name] = std::move(followed_[name]);
        followed.place = place;
        kept.insert(histories_.extract(place.entry.key));
    }
    followed_ = std::move(found);
    histories_ = std::move(kept);
    past_.close_forgotten(now());
    next_search_ = now() + std::max<Seconds>(500ms, idle_per_busy * (thread_cpu_time() - cpu_time));
}

Seconds Follower::follow(const Observer& observer, Roster& roster, const ReceiverSettings& settings)
{
    if (load_.is_due(now())) {
        const pm_receiver_cpu counters = observer.counters();
        const auto packets = std::accumulate(std::begin(counters.outcomes), std::end(counters.outcomes), 0.0);
        load_.note(packets - roster.packets_heard(), now());
        roster.set_idle(load_.is_idle());
    }
    if (now() >= next_search_)
        find_paths(observer, settings);
    const Seconds cpu_time = thread_cpu_time();
    const Seconds time = now();
    const Seconds passed = time - std::exchange(read_at_, time);
    for (auto& [name, followed] : followed_)
        followed.add_price(read(followed, observer, settings), passed);
    read_peers(roster, settings, passed);
    if (followed_.empty() && of_peers_.empty())
        return next_search_;
    // Uneven, so that it cannot fall in step with a queue that swings.
    return time + std::uniform_real_distribution(0.5, 1.5)(random_) *
                      std::max<Seconds>(20ms, idle_per_busy * (thread_cpu_time() - cpu_time));
}

void Follower::add_to(Metrics& metrics, const std::vector<PathReport>& paths, const SharedSettings& shared) const
{
    for (const PathReport& path : paths) {
        if (path.samples == 0)
            continue;
        const auto& all = path.peer ? of_peers_ : followed_;
        const auto found = all.find(path.key());
        const Metrics::Labels labels = labels_of(path, shared);
        metrics.counter("pricemark_path_price_seconds_total",
                        "The path's price, summed over the time for which it had one.", labels,
                        found != all.end() ? found->second.price_seconds : 0);
        metrics.counter("pricemark_path_priced_seconds_total", "The time for which the path had a price.", labels,
                        found != all.end() ? found->second.seconds : 0);
        if (has_histogram(shared))
            add_histogram(metrics, found != all.end() ? found->second.histogram : Histogram(), labels,
                          shared.full_scale);
    }
}

} // namespace pricemark
