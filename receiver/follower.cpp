#include "receiver/follower.h"

#include <numeric>

#include "receiver/path_metrics.h"

namespace pricemark {
namespace {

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

PathReport::Depth depth_for(const PathEvents& events, const SharedSettings& shared)
{
    return shared.signals.any() && events.wants_bottleneck(now()) ? PathReport::Depth::all : PathReport::Depth::price;
}

std::optional<double> price_in(const PathReport& report)
{
    return report.estimate.has_price() ? std::optional(report.estimate.price) : std::nullopt;
}

/// From the path's pooled marks alone. Their self-check takes a call to the kernel, which a calm path is spared.
std::optional<MarkedDelay> glance_at_marks(const PathTable::Entry& entry, const pm_marks& marks,
                                           const Observer& observer, const EstimationSettings& settings, Clock clock)
{
    const Seconds hint(settings.shared.quantity(estimate_marks(marks, Truth::proven, settings, clock).price));
    if (hint < settings.event_delay || observer.is_queued_later(entry.key))
        return std::nullopt;
    const auto signals = observer.signals_of(entry);
    const Estimate estimate = estimate_marks(marks, truth_of({}, signals.get()), settings, clock);
    return MarkedDelay::of(self_checked(estimate, signals.get(), settings.shared), settings.shared);
}

} // namespace

void Follower::Followed::note(const PathReport& report, const History& history, const SharedSettings& shared)
{
    marked = report.marked;
    if (report.signals.bottleneck)
        bottleneck = report.signals.bottleneck;
    if (report.distribution.mean && has_histogram(shared))
        histogram.add(std::exchange(uncounted, 0), history, shared);
    else if (!report.estimate.has_bounds())
        uncounted = 0;
}

void Follower::Followed::add_price(std::optional<double> newest, Seconds passed)
{
    for (const auto& end : {std::exchange(price, newest), newest}) {
        price_seconds += end.value_or(0) * passed.count() / 2;
        seconds += end ? passed.count() / 2 : 0;
    }
}

Follower::Swept& Follower::swept_at(const PathTable::Entry& entry)
{
    swept_.resize(std::max<std::size_t>(swept_.size(), entry.index + 1));
    if (const std::uint64_t owner = pm_hash_of_key(&entry.key); swept_[entry.index].owner != owner)
        swept_[entry.index] = {owner};
    return swept_[entry.index];
}

void Follower::find_paths(const Observer& observer, const ReceiverSettings& settings)
{
    const ReceiverReport report(observer, settings, {}, PathReport::Depth::price);
    decltype(followed_) found;
    Histories kept;
    for (Swept& each : swept_)
        each.followed = nullptr;
    for (const PathPlace& place : report.places()) {
        const std::string name =
            key_of_path(settings.estimation.label(place.entry.key.src), settings.estimation.label(place.entry.key.dst));
        Followed& followed = found[name] = std::move(followed_[name]);
        followed.place = place;
        swept_at(place.entry).followed = &followed;
        kept.insert(histories_.extract(place.entry.key));
    }
    followed_ = std::move(found);
    histories_ = std::move(kept);
    past_.close_forgotten(now());
}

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
    const PathReport::Depth depth = depth_for(swept_at(entry).events, shared);
    if (path->marks.samples == 0 && depth == PathReport::Depth::price)
        return std::nullopt;
    Observed observed(entry.key, *path, signals, &history, settings.estimation, clock);
    observed.is_queued_later = observer.is_queued_later(entry.key);
    for (const FlowPlace place : followed.place.flows)
        if (const auto flow = observer.flow_at(place); flow && is_worth_reporting(*flow, clock, settings.idle))
            add_flow_to(observed, *flow, place.index, observer, settings.estimation, clock);
    const PathReport report(std::move(observed), settings.estimation, clock,
                            followed.bottleneck ? PathReport::Depth::price : depth);
    followed.note(report, history, shared);
    return price_in(report);
}

void Follower::read_paths(const Observer& observer, const Roster& roster, const ReceiverSettings& settings)
{
    const SharedSettings& shared = settings.estimation.shared;
    const Seconds time = now();
    const Seconds passed = time - std::exchange(read_at_, time);
    for (auto& [name, followed] : followed_)
        followed.add_price(read(followed, observer, settings), passed);
    auto before = std::exchange(of_peers_, {});
    roster.for_each([&](const Peer& peer) {
        for (const Way direction : directions) {
            const std::string key = peer.key(direction);
            of_peers_.insert(before.extract(key));
            Followed& followed = of_peers_[key];
            const Course& course = peer.course(direction);
            const std::uint32_t asked = course.path().bands.asked;
            followed.uncounted += std::max(std::int32_t(asked - std::exchange(followed.asked, asked)), 0);
            const PathReport report = peer.report(
                direction, now(), followed.bottleneck ? PathReport::Depth::price : depth_for(followed.events, shared));
            followed.note(report, course.history(), shared);
            followed.add_price(price_in(report), passed);
        }
    });
}

void Follower::sweep(const Observer& observer, const Roster& roster, const EstimationSettings& settings)
{
    const Seconds time = now();
    const Seconds span = time - std::exchange(swept_at_, time);
    const bool readings_are_fresh = time - read_at_ <= span;
    const Clock clock = observer.clock();
    observer.for_each_path([&](const PathTable::Entry& entry, const pm_path& path) {
        Swept& swept = swept_at(entry);
        const auto history = swept.followed != nullptr ? histories_.find(entry.key) : histories_.end();
        const bool is_read = history != histories_.end();
        PathEvents::Reading reading = {time, span, path.measures, is_read ? &history->second.trail() : nullptr, {}};
        if (path.marks.samples > 0 && clock.since(path.marks.last_sample) <= span)
            reading.marked = is_read && readings_are_fresh
                                 ? swept.followed->marked
                                 : glance_at_marks(entry, path.marks, observer, settings, clock);
        if (is_read)
            reading.bottleneck = std::exchange(swept.followed->bottleneck, {});
        swept.events.add(
            reading,
            [&] {
                return PathEvents::Name{settings.label(entry.key.src), settings.label(entry.key.dst)};
            },
            settings, past_);
    });
    roster.for_each([&](const Peer& peer) {
        for (const Way direction : directions) {
            const auto found = of_peers_.find(peer.key(direction));
            if (found == of_peers_.end())
                continue;
            Followed& followed = found->second;
            const Course& course = peer.course(direction);
            const bool has_marks =
                readings_are_fresh && ProbeRules::clock_at(time).since(course.path().marks.last_sample) <= span;
            followed.events.add(
                {time, span, course.path().measures, &course.history().trail(),
                 has_marks ? followed.marked : std::nullopt, std::exchange(followed.bottleneck, {})},
                [&] {
                    return PathEvents::Name{to_string(peer.hosts(direction).src), to_string(peer.hosts(direction).dst),
                                            peer.name().text};
                },
                settings, past_);
        }
    });
}

Seconds Follower::follow(const Observer& observer, Roster& roster, const ReceiverSettings& settings)
{
    if (load_.is_due(now())) {
        const pm_receiver_cpu counters = observer.counters();
        const auto packets = std::accumulate(std::begin(counters.outcomes), std::end(counters.outcomes), 0.0);
        load_.note(packets - roster.packets_heard(), now());
        roster.set_idle(load_.is_idle());
    }
    searches_.run_if_due([&] { find_paths(observer, settings); });
    readings_.run_if_due([&] { read_paths(observer, roster, settings); });
    sweeps_.run_if_due([&] { sweep(observer, roster, settings.estimation); });
    if (followed_.empty() && of_peers_.empty())
        return searches_.due();
    return std::min({searches_.due(), readings_.due(), sweeps_.due()});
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
