#include "tools/analyze/seen_path.h"

#include <algorithm>

namespace pricemark {
namespace {

using View = SeenPath::View;

/// Remembering packets takes time, so a path that has shown one point and one TTL for this many is left alone.
constexpr std::uint64_t watched_packets = 1024;

bool is_but_for_ttl(Point a, const Point& b)
{
    a.ttl = b.ttl;
    return a == b;
}

/// A queue may drop most of a point's packets, and Sightings forget some.
bool is_passed(const View& view)
{
    return view.passed_on * 50 > view.packets;
}

void add_counts(PathReport& whole, const PathReport& other)
{
    whole.samples += other.samples;
    std::ranges::transform(whole.codepoints, other.codepoints, whole.codepoints.begin(), std::plus());
    if (whole.flows)
        whole.flows->insert(whole.flows->end(), other.flows->begin(), other.flows->end());
}

void add_routes(PathReport& whole, const PathReport& other)
{
    for (const Route& route : other.routes) {
        const auto same = std::ranges::find_if(whole.routes, [&](const Route& known) {
            return known.estimate.lower <= route.estimate.upper && route.estimate.lower <= known.estimate.upper;
        });
        if (same != whole.routes.end())
            same->flows += route.flows;
        else if (whole.routes.size() < most_routes)
            whole.routes.push_back(route);
    }
}

} // namespace

View* SeenPath::find(const Point& point, bool may_add)
{
    for (const auto& view : views_)
        if (view->point == point)
            return view.get();
    if (!may_add || views_.size() == max_points)
        return nullptr;
    View& added = *views_.emplace_back(std::make_unique<View>());
    added.point = point;
    added.path.salt = std::uint32_t(views_.size() - 1) * 0x9e3779b1U;
    return &added;
}

/// The view becomes that of the packets with the higher TTL.
void SeenPath::split_by_ttl(View& view, std::uint8_t earlier_ttl)
{
    view.point.ttl = earlier_ttl;
    if (!view.has_two_ttls)
        return;
    // Its marks so far are from both points, and so are its flows'.
    view.path.state = {};
    view.path.read_at.reset();
    view.path.history.reset();
    view.path.signals.reset();
    view.path.flows.clear();
    view.path.salt = ~view.path.salt;
}

View* SeenPath::view_for(const pm_packet& packet, Point point, bool may_add, std::uint64_t path_hash,
                         Sightings& sightings)
{
    const auto ttl = std::uint8_t(std::max(pm_ttl(&packet), 1U));
    if (std::ranges::any_of(
            views_, [&](const auto& each) { return each->point.ttl != 0 && is_but_for_ttl(each->point, point); }))
        point.ttl = ttl;
    View* view = find(point, may_add);
    if (view == nullptr)
        return nullptr;
    const bool has_changed = view->packets > 0 && view->ttl != ttl;
    if (views_.size() > 1 || view->has_two_ttls || has_changed || view->packets < watched_packets) {
        const auto index = std::size_t(std::ranges::find(views_, view, &std::unique_ptr<View>::get) - views_.begin());
        const auto before = sightings.exchange(packet, path_hash, index);
        View* earlier =
            before && before->view < views_.size() && before->ttl >= ttl ? views_[before->view].get() : nullptr;
        if (earlier == view && before->ttl > ttl && point.ttl == 0) {
            split_by_ttl(*view, before->ttl);
            point.ttl = ttl;
            view = find(point, may_add);
        }
        if (earlier != nullptr && earlier != view)
            earlier->passed_on++;
    }
    if (view != nullptr) {
        view->has_two_ttls = view->has_two_ttls || (view->packets > 0 && view->ttl != ttl);
        view->ttl = ttl;
        view->packets++;
    }
    return view;
}

bool SeenPath::has_marks() const
{
    return std::ranges::any_of(views_, [](const auto& view) { return view->path.state.marks.samples > 0; });
}

CapturedPath SeenPath::report(const pm_path_key& key, const Estimators& estimators, Seconds current_for,
                              bool as_read) const
{
    struct Seen {
        const View* view;
        PathReport report;
        Time at;
    };
    std::vector<Seen> all;
    for (const auto& view : views_) {
        Seen& seen = all.emplace_back(Seen{
            view.get(), estimators.report(key, view->path, {}, PathReport::Depth::all, !is_passed(*view)), view->last});
        if (!as_read && view->ahead && view->ahead_at > view->last) {
            PathReport latest = *view->ahead;
            latest.samples = seen.report.samples;
            latest.codepoints = seen.report.codepoints;
            seen = {view.get(), std::move(latest), view->ahead_at};
        }
    }
    std::ranges::sort(all, {}, [](const Seen& seen) {
        return std::tuple(!seen.view->point.is_in_tunnel, !is_passed(*seen.view), -seen.view->ttl,
                          seen.view->point.heading, seen.view->point.interface, seen.view->point.ifindex,
                          seen.view->path.salt);
    });

    const View& last = *all.back().view;
    std::vector<const Seen*> ends;
    for (const Seen& seen : all)
        if (seen.view->point.is_in_tunnel == last.point.is_in_tunnel && (seen.view == &last || !is_passed(*seen.view)))
            ends.push_back(&seen);
    const Time latest = std::ranges::max(ends, {}, &Seen::at)->at;
    const auto is_current = [&](const Seen* seen) { return latest - seen->at <= current_for; };
    std::ranges::sort(ends, [&](const Seen* a, const Seen* b) {
        if (is_current(a) != is_current(b))
            return is_current(a);
        return a->report.is_worse_than(b->report) || (!b->report.is_worse_than(a->report) && a > b);
    });

    CapturedPath path{ends[0]->report, {}, last.point.is_in_tunnel};
    for (const Seen* other : std::span(ends).subspan(1)) {
        add_counts(path.whole, other->report);
        if (is_current(other))
            add_routes(path.whole, other->report);
    }
    if (all.size() > 1 || last.point.wrapper != Wrapper::none)
        for (Seen& seen : all)
            path.points.emplace_back(seen.view->point, std::move(seen.report));
    return path;
}

Json CapturedPath::json(const EstimationSettings& settings, const InterfaceNames& names) const
{
    Json path = whole.json(settings);
    path.update({{"start_seconds", start.count()}, {"duration_seconds", duration.count()}, {"events", events}});
    for (const auto& [point, report] : points) {
        Json entry = point.json(names);
        entry.update(report.json(settings));
        for (const char* said : {"src", "dst", "flows"})
            entry.erase(said);
        path["points"].push_back(std::move(entry));
    }
    return settings.shared.names.added_to(std::move(path));
}

} // namespace pricemark
