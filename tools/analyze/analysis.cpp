#include "tools/analyze/analysis.h"

#include <algorithm>
#include <cmath>

namespace pricemark {
namespace {

constexpr auto most_disorder = Connections::most_disorder;

bool parse(pm_frame& frame, pm_network network, pm_packet& packet)
{
    return pm_is_ip(network.type) && pm_parse_ip(&frame, pm_family_of(network.type), network.offset, nullptr, &packet);
}

} // namespace

Analysis::Analysis(const AnalysisSettings& settings, Watcher watcher)
    : settings_(settings), watcher_(std::move(watcher)),
      estimators_(settings.estimation, settings.mtu, 2 * std::size_t(settings.max_paths))
{}

void Analysis::add(Record record)
{
    if (frames_++ == 0)
        start_ = record.time;
    const LinkLayer link_layer = link_layer_for(record.link_type);
    if (link_layer == nullptr) {
        foreign_[record.link_type]++;
        return;
    }
    const pm_network network = link_layer(&record.frame);
    pm_packet packet{};
    if (!parse(record.frame, network, packet)) {
        unparsed_[network.type]++;
        return;
    }
    codepoints_[pm_ecn(&packet)]++;
    const Point point = point_of(record);
    const auto wrapped = look_inside(packet, settings_.estimation.shared);
    if (!wrapped || !read_inside(packet, *wrapped, point, record.time - start_))
        read(packet, point, record.time - start_);
}

bool Analysis::read_inside(const pm_packet& outer, const Wrapped& wrapped, Point point, Time time)
{
    point.wrapper = wrapped.wrapper;
    point.session = wrapped.session;
    std::ranges::copy(pm_source(&outer).word, point.wrapped_by.begin());
    point.is_in_tunnel = !wrapped.is_surely_a_copy() && pm_ecn(&outer) != PM_NOT_ECT;

    pm_frame frame = *outer.frame;
    pm_packet packet{};
    bool is_readable = parse(frame, wrapped.network, packet);
    if (!is_readable) { // a mirror may cut its copies short
        frame.length = PM_MAX_OFFSET + UINT16_MAX;
        is_readable = parse(frame, wrapped.network, packet);
    }
    if (is_readable)
        read(packet, point, time);
    else if (!point.is_in_tunnel && (wrapped.network.type == 0 || pm_is_ip(wrapped.network.type)))
        unreadable_copies_++;
    return wrapped.is_surely_a_copy();
}

void Analysis::read(const pm_packet& packet, const Point& point, Time time)
{
    const auto as_read = std::chrono::floor<Estimators::Time>(time);
    Estimators::Arrival arrival = estimators_.read(packet);
    const Scope& scope = settings_.scope;
    const bool is_in_scope =
        (scope.prefixes.empty() || scope.contains(pm_source(&packet))) && pm_has_dscp(scope.dscps, &packet);
    estimators_.measure(arrival, as_read, point.place(pm_ttl(&packet)),
                        PM_ARRIVES | (is_in_scope ? 0 : PM_IS_OUT_OF_SCOPE));
    if (!is_in_scope) {
        estimators_.counters.outcomes[PM_READ_OUT_OF_SCOPE]++;
        return;
    }
    const pm_claim claim = arrival.claim_to_path();
    const bool may_add = claim != PM_NO_CLAIM && views_[claim] < settings_.max_paths;
    const pm_path_key key = estimators_.key_of(packet);
    auto found = paths_.find(key);
    if (found == paths_.end() && may_add)
        found = paths_.try_emplace(key).first;
    SeenPath::View* view = nullptr;
    if (found != paths_.end()) {
        const std::size_t before = found->second.size();
        view = found->second.view_for(packet, point, may_add, pm_hash_of_key(&key), sightings_);
        views_[claim] += found->second.size() - before;
    }
    estimators_.add(arrival, view != nullptr ? &view->path : nullptr,
                    view != nullptr ? time_for(key, *view, time) : as_read);
    if (view == nullptr || claim == PM_NO_CLAIM)
        return;
    if (Summary& summary = found->second.summary; summary.see(time)) {
        const Measures* measures = estimators_.connections.meter().find(key);
        const EstimationSettings& estimation = settings_.estimation;
        summary.add(
            {time, estimators_.wait_of_moment(key, view->path), measures != nullptr ? measures->lost() : 0},
            [&] { return key_of_path(estimation.label(key.src), estimation.label(key.dst)); }, events_);
    }
    if (watcher_ && arrival.is_sampled == (view->path.state.marks.samples > 0))
        watch(key, found->second, time);
}

Estimators::Time Analysis::time_for(const pm_path_key& key, SeenPath::View& view, Time time) const
{
    if (time + most_disorder < view.last) {
        if (!view.ahead || view.last > view.ahead_at) {
            view.ahead = std::make_unique<PathReport>(estimators_.report(key, view.path));
            view.ahead_at = view.last;
        }
        // To the estimators it is a silence, after which they start afresh. Their clock wraps.
        const auto silence = std::chrono::duration_cast<Time>((PM_EPOCHS_OF_SILENCE + 1) * settings_.estimation.window);
        view.shift = (view.shift + view.last - time + silence) % (Estimators::tick_length * (1LL << 32));
    }
    view.last = time;
    return std::chrono::floor<Estimators::Time>(time + view.shift);
}

void Analysis::watch(const pm_path_key& key, SeenPath& path, Time time) const
{
    const auto step = std::int64_t(std::floor(time / settings_.every));
    if (path.last_step && step <= *path.last_step &&
        double(*path.last_step - step - 1) * settings_.every < most_disorder)
        return;
    path.last_step = step;
    if (const CapturedPath seen = path.report(key, estimators_, 2 * settings_.estimation.window, true);
        !seen.is_in_tunnel)
        watcher_(time, seen.whole);
}

EcnEvidence Analysis::ecn_evidence() const
{
    EcnEvidence evidence{.counters = counters()};
    std::ranges::transform(counters().ecn_faults, evidence.is_recent.begin(), [](auto packets) { return packets > 0; });
    evidence.has_marked_paths = counters().outcomes[PM_READ_SAMPLE] > 0;
    evidence.has_plain_paths = std::ranges::any_of(paths_, [](const auto& each) { return !each.second.has_marks(); });
    return evidence;
}

std::map<std::string, std::uint64_t> Analysis::unparsed() const
{
    std::map<std::string, std::uint64_t> by_name;
    for (const auto& [type, count] : unparsed_)
        by_name[name_of_ethertype(type)] += count;
    for (const auto& [type, count] : foreign_)
        by_name[name_of_link_type(type)] += count;
    return by_name;
}

bool Analysis::has_only_foreign_frames() const
{
    return !foreign_.empty() && unparsed_.empty() && std::ranges::max(codepoints_) == 0;
}

std::vector<CapturedPath> Analysis::finish()
{
    estimators_.connections.finish();
    std::map<std::string, Json> events;
    for (const Json& event : events_.json(0s))
        events[event.at("path")].push_back({{"start", Seconds(start_).count() + event.at("start").get<double>()},
                                            {"start_seconds", event.at("start")},
                                            {"seconds", event.at("seconds")},
                                            {"peak_delay_seconds", event.at("peak_delay_seconds")},
                                            {"dropped_packets", event.at("dropped_packets")}});
    std::vector<CapturedPath> reports;
    reports.reserve(paths_.size());
    for (const auto& [key, path] : paths_) {
        CapturedPath& seen = reports.emplace_back(path.report(key, estimators_, 2 * settings_.estimation.window));
        path.summary.widen(seen.whole, estimators_.connections.meter().find(key));
        seen.start = path.summary.start();
        seen.duration = path.summary.duration();
        if (const auto found = events.find(seen.whole.key()); found != events.end())
            seen.events = std::move(found->second);
    }
    std::ranges::sort(reports, [](const CapturedPath& a, const CapturedPath& b) {
        return a.is_in_tunnel != b.is_in_tunnel ? b.is_in_tunnel : a.whole.is_worse_than(b.whole);
    });
    return reports;
}

} // namespace pricemark
