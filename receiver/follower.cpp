#include "receiver/follower.h"

#include <unordered_set>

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

void Follower::find_paths(const Observer& observer, const ReceiverSettings& settings)
{
    const ReceiverReport report(observer, settings, {}, PathReport::Depth::price);
    decltype(followed_) found;
    Histories kept;
    for (auto& [key, each] : swept_)
        each.followed = nullptr;
    for (const PathPlace& place : report.places()) {
        const std::string name =
            key_of_path(settings.estimation.label(place.entry.key.src), settings.estimation.label(place.entry.key.dst));
        Followed& followed = found[name] = std::move(followed_[name]);
        followed.place = place;
        swept_[place.entry.key].followed = &followed;
        kept.insert(histories_.extract(place.entry.key));
    }
    std::erase_if(swept_, [&](const auto& each) {
        return each.second.followed == nullptr && (each.second.events.is_blank() || each.second.at < swept_at_);
    });
    followed_ = std::move(found);
    histories_ = std::move(kept);
    past_->close_forgotten(now());
}

std::optional<double> Follower::read(Followed& followed, const Observer& observer, const ReceiverSettings& settings)
{
    const SharedSettings& shared = settings.estimation.shared;
    const PathTable::Entry& entry = followed.place.entry;
    const std::optional<pm_path> path = entry.index != PathPlace::unmarked ? observer.path_at(entry) : std::nullopt;
    if (!path)
        return std::nullopt;
    const Clock clock = observer.clock();
    History& history = histories_[entry.key];
    followed.uncounted += history.read(*path, observer.signals_of(entry).get(), shared.wire(), clock).total().asked;
    const PathReport::Depth depth = depth_for(swept_[entry.key].events, shared);
    Observed observed = observe(entry, *path, &history, observer, settings.estimation, clock);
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
            const std::string& key = peer.key(direction);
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

void Follower::sweep_path(const pm_path_key& key, PathEvents::Reading reading, const EstimationSettings& settings)
{
    const auto found = swept_.find(key);
    Swept blank;
    Swept& swept = found != swept_.end() ? found->second : blank;
    swept.at = reading.time;
    reading.is_exported = swept.followed != nullptr;
    if (swept.followed != nullptr)
        reading.bottleneck = std::exchange(swept.followed->bottleneck, {});
    swept.events.add(
        reading,
        [&] {
            return PathEvents::Name{settings.label(key.src), settings.label(key.dst)};
        },
        settings, *past_);
    if (!blank.events.is_blank())
        swept_.emplace(key, std::move(blank));
}

void Follower::sweep(const Observer& observer, const Roster& roster, const EstimationSettings& settings)
{
    const Seconds time = now();
    const Seconds span = time - std::exchange(swept_at_, time);
    const bool readings_are_fresh = time - read_at_ <= span;
    const Clock clock = observer.clock();
    std::unordered_set<const Measures*> marked;
    observer.for_each_path([&](const PathTable::Entry& entry, const pm_path& path) {
        PathEvents::Reading reading = {time, span, observer.meter().find(entry.key), false, {}};
        if (clock.since(path.marks.last_sample) <= span) {
            const auto swept = swept_.find(entry.key);
            if (readings_are_fresh && swept != swept_.end() && swept->second.followed != nullptr &&
                histories_.contains(entry.key))
                reading.marked = swept->second.followed->marked;
            else
                reading.marked = MarkedDelay::at_a_glance(
                    path.marks, [&] { return observer.signals_of(entry); }, settings, clock);
        }
        marked.insert(reading.measures);
        sweep_path(entry.key, reading, settings);
    });
    for (const auto& [key, measures] : observer.meter().paths())
        if (!marked.contains(&measures))
            sweep_path(key, {time, span, &measures, false, {}}, settings);
    sweep_peers(roster, time, span, readings_are_fresh, settings);
}

void Follower::sweep_peers(const Roster& roster, Seconds time, Seconds passed, bool readings_are_fresh,
                           const EstimationSettings& settings)
{
    // Many peers share few probes, so most have no news. Each of those is read about once a second.
    constexpr std::size_t many = 200;
    const bool skips = of_peers_.size() > 2 * many && std::floor(time / 1s) == std::floor((time - passed) / 1s);
    roster.for_each([&](const Peer& peer) {
        if (skips && time - peer.last_answer().time > passed)
            return;
        for (const Way direction : directions) {
            const auto found = of_peers_.find(peer.key(direction));
            if (found == of_peers_.end())
                continue;
            Followed& followed = found->second;
            const Course& course = peer.course(direction);
            const Seconds span = time - std::exchange(followed.swept_at, time).value_or(time - passed);
            const bool has_marks =
                readings_are_fresh && ProbeRules::clock_at(time).since(course.path().marks.last_sample) <= span;
            followed.events.add(
                {time, span, &course.measures(), true, has_marks ? followed.marked : std::nullopt,
                 std::exchange(followed.bottleneck, {}), direction == outward ? Subject::to_peer : Subject::from_peer,
                 direction == outward ? peer.down_since(time) : std::nullopt},
                [&] {
                    return PathEvents::Name{to_string(peer.hosts(direction).src), to_string(peer.hosts(direction).dst),
                                            peer.name().text};
                },
                settings, *past_);
        }
    });
}

Seconds Follower::follow(const Observer& observer, const Roster& roster, const ReceiverSettings& settings)
{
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
