#include "common/view/network_view.h"

#include <set>
#include <span>
#include <unordered_map>

#include <fmt/core.h>

#include "common/past/moment.h"
#include "common/past/present.h"
#include "common/past/words.h"
#include "common/text/search.h"
#include "common/text/trouble.h"
#include "common/view/network_map.h"
#include "common/view/story.h"

namespace pricemark {
namespace {

const Json& list_in(const DaemonReport& report, const char* key)
{
    static const Json none = Json::array();
    return report.status.is_null() ? none : report.status.at(key);
}

std::string_view raw_text(const Json& entry, const char* key)
{
    const auto found = entry.find(key);
    return found != entry.end() && found->is_string() ? found->get_ref<const std::string&>() : std::string_view();
}

const Json& part_of(const Json& entry, const char* key)
{
    static const Json none = Json::object();
    const auto found = entry.find(key);
    return found != entry.end() ? *found : none;
}

bool has_traffic(const Json& path)
{
    return path.contains("peer") || number_at(part_of(path, "measured"), "bits_per_second");
}

/// Above 0 for a path that is slow now. Then come those that lose packets, are unknown, are calm, and are silent.
double rank_of(const Json& path)
{
    const Json& wait = part_of(path, "wait");
    if (raw_text(path, "peer_state") == "down")
        return 0;
    if (!(number_at(path, "age_seconds").value_or(0) <= present_seconds))
        return -5;
    if (raw_text(wait, "verdict") == "slow")
        return std::max(number_at(wait, "seconds").value_or(0), 1e-9);
    if (const double loss = number_at(part_of(path, "measured"), "loss_ratio").value_or(0); loss > 0)
        return std::min(loss, 1.0) - 2;
    return raw_text(wait, "verdict") == "calm" ? -4 : -3;
}

} // namespace

NetworkView::NetworkView(DaemonReports reports) : reports_(std::move(reports))
{
    name_hosts();
    gather_links();
    gather_paths();
}

/// A host has its own name, unless another has the same.
void NetworkView::name_hosts()
{
    std::map<std::string, std::set<std::string>> machines; // by each of the two kinds of name
    for (const auto& report : reports_)
        for (const std::string& name : {text_at(report->identity(), "host"), " " + report->name})
            machines[name].insert(report->machine);
    for (const auto& report : reports_) {
        const std::string own = text_at(report->identity(), "host");
        const std::string& host =
            hosts_.emplace_back(!own.empty() && own != "localhost" && machines[own].size() == 1 ? own
                                : machines[" " + report->name].size() == 1                      ? report->name
                                                                                                : report->machine);
        if (report->identity().is_null())
            continue;
        for (const Json& interface : report->identity().at("interfaces"))
            if (const auto [known, is_new] = named_.emplace(text_at(interface, "address"), host); known->second != host)
                known->second.clear();
    }
    if (reports_.size() == 1 && reports_[0]->at.empty())
        named_.clear(); // its names are those of its --names
}

void NetworkView::gather_links()
{
    for (std::size_t daemon = 0; daemon < reports_.size(); daemon++)
        for (const Json& link : list_in(*reports_[daemon], "links"))
            links_.push_back({daemon, &link, number_at(link, "delay_seconds").value_or(-1)});
    std::ranges::sort(links_, {}, [](const Link& link) { return std::tuple(-link.delay, link.daemon, link.entry); });
    for (const Link& link : links_)
        if (const auto id = number_at(*link.entry, "link_id"))
            by_id_.emplace(*id, &link);
}

/// Each router on a path tells of it too. The one that can name its link counts, and else the one that shows most.
void NetworkView::gather_paths()
{
    const auto worth = [](const Path& path) {
        return std::tuple(path.rank > 0 && number_at(part_of(*path.entry, "wait"), "link_id"),
                          path.rank != -3 && path.rank != -5, path.rank);
    };
    // Our own questions are not measured, but have marks.
    std::set<std::pair<std::string_view, std::string_view>> asking;
    for (const auto& report : reports_)
        asking.insert({{report->machine, report->asked_from}, {report->asked_from, report->machine}});
    std::unordered_map<std::string, std::size_t> known;
    for (std::size_t daemon = 0; daemon < reports_.size(); daemon++) {
        hidden_paths_ += std::size_t(number_at(reports_[daemon]->status, "hidden_paths").value_or(0));
        for (const Json& entry : list_in(*reports_[daemon], "paths")) {
            const Path path = {daemon, &entry, rank_of(entry)};
            if (!has_traffic(entry) && !reports_[daemon]->at.empty() &&
                asking.contains({raw_text(entry, "src"), raw_text(entry, "dst")}))
                continue;
            const auto [place, is_new] = known.try_emplace(
                fmt::format("{} {} {}", raw_text(entry, "src"), raw_text(entry, "dst"), raw_text(entry, "peer")),
                paths_.size());
            if (is_new)
                paths_.push_back(path);
            else if (worth(path) > worth(paths_[place->second]))
                paths_[place->second] = path;
        }
    }
    std::ranges::sort(paths_, {}, [](const Path& path) { return std::tuple(-path.rank, path.daemon, path.entry); });
    for (std::size_t i = 0; i < paths_.size() && paths_[i].rank > 0; i++) {
        locate(paths_[i]);
        if (paths_[i].link != nullptr)
            links_[paths_[i].link - links_.data()].hurts.push_back(i);
    }
}

bool NetworkView::shares_its_id(const Link& link) const
{
    const auto [first, end] = by_id_.equal_range(number_at(*link.entry, "link_id").value_or(-1));
    const std::string_view name = raw_text(*link.entry, "link_name");
    return std::any_of(first, end, [&](const auto& each) {
        const std::string_view other = raw_text(*each.second->entry, "link_name");
        return each.second != &link && (name.empty() || other.empty() || name == other);
    });
}

void NetworkView::locate(Path& path) const
{
    const Json& wait = part_of(*path.entry, "wait");
    const auto id = number_at(wait, "link_id");
    if (id && by_id_.count(*id) == 1) {
        path.link = by_id_.find(*id)->second;
        return;
    }
    // In a cluster, a path's receiver names the link among those at its ends, whichever others have that id.
    for (auto [each, end] = by_id_.equal_range(id.value_or(-1)); each != end; ++each)
        if (const Json& link = *each->second->entry;
            raw_text(link, "link_name") == raw_text(wait, "link_name") && !shares_its_id(*each->second)) {
            path.link = each->second;
            return;
        }
    if (wait.value("is_elsewhere", Json()) == true || (reports_.size() == 1 && reports_[0]->at.empty()))
        return;
    // A link's figure is of one moment, and a path's a mean.
    const auto end =
        std::ranges::partition_point(links_, [&](const Link& link) { return link.delay >= path.rank / 2; });
    for (auto link = std::ranges::partition_point(links_, [&](const Link& each) { return each.delay > 2 * path.rank; });
         link != end; ++link)
        if ((!id || number_at(*link->entry, "link_id") == id) && std::exchange(path.link, &*link) != nullptr) {
            path.link = nullptr;
            return;
        }
    path.is_inferred = path.link != nullptr;
}

std::string NetworkView::name_of(const Json& entry, const char* end) const
{
    const std::string_view own = raw_text(entry, end[0] == 's' ? "src_name" : "dst_name");
    const auto found = own.empty() ? named_.find(std::string(raw_text(entry, end))) : named_.end();
    return found != named_.end() && found->second != found->first ? found->second : std::string(own);
}

/// With whose it is, and with names for its hosts and for those of its fillers.
Json NetworkView::placed(std::size_t daemon, Json entry) const
{
    const auto add_names = [this](Json& hosts) {
        for (const auto& [end, key] : {std::pair("src", "src_name"), {"dst", "dst_name"}})
            if (const std::string name = name_of(hosts, end); !name.empty())
                hosts[key] = name;
    };
    const auto name_fillers = [&](Json& holder) {
        if (holder.contains("fillers"))
            std::for_each(holder["fillers"].begin(), holder["fillers"].end(), add_names);
    };
    add_names(entry);
    name_fillers(entry);
    for (const char* side : {"up", "down"})
        if (entry.contains(side))
            name_fillers(entry[side]);
    entry["at"] = reports_[daemon]->at;
    if (!reports_[daemon]->at.empty())
        entry["host"] = hosts_[daemon];
    return entry;
}

std::string NetworkView::title_of(std::size_t daemon, const Json& link) const
{
    const std::string name = text_at(link, "link_name");
    if (!reports_[daemon]->at.empty())
        return name.empty() ? fmt::format("{}'s {} link", hosts_[daemon], text_at(link, "dev")) : name;
    // With the id, by which a receiver's page knows it.
    const std::string id = number_at(link, "link_id") ? "link " + link.at("link_id").dump() : "";
    const std::string more = name.empty() ? id : text_at(link, "dev") + (id.empty() ? "" : ", " + id);
    return (name.empty() ? text_at(link, "dev") : name) + (more.empty() ? "" : " (" + more + ")");
}

Json NetworkView::json_of(const Link& link) const
{
    constexpr std::size_t most_hurt = 10;
    Json entry = placed(link.daemon, *link.entry);
    entry.update(
        {{"title", title_of(link.daemon, entry)}, {"hurt_paths", link.hurts.size()}, {"hurts", Json::array()}});
    for (std::size_t i = 0; i < std::min(link.hurts.size(), most_hurt); i++) {
        const Path& path = paths_[link.hurts[i]];
        const Json hosts = {{"src", text_at(*path.entry, "src")},
                            {"dst", text_at(*path.entry, "dst")},
                            {"src_name", name_of(*path.entry, "src")},
                            {"dst_name", name_of(*path.entry, "dst")},
                            {"is_inferred", path.is_inferred}};
        entry["hurts"].push_back(hosts);
    }
    return entry;
}

Json NetworkView::json_of(const Path& path) const
{
    Json entry = placed(path.daemon, *path.entry);
    if (reports_[path.daemon]->state == DaemonReport::State::earlier_release &&
        text_at(entry["wait"], "verdict").empty())
        entry["wait"] = {{"verdict", "unknown"}, {"text", "its daemon is of an earlier release"}};
    if (path.link != nullptr) {
        const Json link = placed(path.link->daemon, *path.link->entry);
        entry["link"] = {{"at", link["at"]},
                         {"dev", text_at(link, "dev")},
                         {"title", title_of(path.link->daemon, link)},
                         {"is_inferred", path.is_inferred},
                         {"fillers", link.value("fillers", Json())}};
    }
    return entry;
}

Json NetworkView::event_of(std::size_t daemon, Json event) const
{
    event = placed(daemon, std::move(event));
    event["start"] = event.at("start").get<double>() - reports_[daemon]->clock_ahead;
    if (!text_at(event, "dev").empty() && !is_of_line(event))
        event["title"] = title_of(daemon, event);
    if (const auto id = number_at(part_of(event, "bottleneck"), "link_id"); id && by_id_.count(*id) == 1) {
        const Link& link = *by_id_.find(*id)->second;
        event["bottleneck"]["title"] = title_of(link.daemon, *link.entry);
    }
    return event;
}

Json NetworkView::events() const
{
    std::vector<std::tuple<double, std::size_t, const Json*>> all;
    for (std::size_t daemon = 0; daemon < reports_.size(); daemon++)
        for (const Json& event : list_in(*reports_[daemon], "events"))
            all.emplace_back(event.at("start").get<double>() - reports_[daemon]->clock_ahead, daemon, &event);
    std::ranges::sort(all);
    Json list = Json::array();
    for (const auto& [start, daemon, event] : std::span(all).last(std::min(all.size(), most_listed)))
        list.push_back(event_of(daemon, *event));
    return list;
}

Json NetworkView::daemons() const
{
    Json list = Json::array();
    for (std::size_t daemon = 0; daemon < reports_.size(); daemon++) {
        const DaemonReport& report = *reports_[daemon];
        list.push_back({{"host", hosts_[daemon]},
                        {"at", report.at},
                        {"state", DaemonReport::state_names.at(std::size_t(report.state))},
                        {"problem", report.problem},
                        {"role", text_at(report.status, "role")},
                        {"version", text_at(report.status, "version")},
                        {"clock_ahead_seconds", report.clock_ahead}});
    }
    return list;
}

Json NetworkView::troubles() const
{
    constexpr std::size_t most_of_a_kind = 5;
    std::vector<Trouble> all;
    for (auto each = by_id_.begin(); each != by_id_.end() && all.size() < most_of_a_kind;
         each = by_id_.upper_bound(each->first))
        if (const auto next = std::next(each); next != by_id_.end() && next->first == each->first &&
                                               each->second->daemon != next->second->daemon &&
                                               shares_its_id(*each->second))
            all.push_back({"link_id_shared",
                           fmt::format("{} and {} both have the id {}, so marks cannot tell them apart",
                                       title_of(each->second->daemon, *each->second->entry),
                                       title_of(next->second->daemon, *next->second->entry), each->first),
                           "Give one another with --link-id"});
    std::map<std::string, std::vector<std::size_t>> by_settings;
    for (std::size_t daemon = 0; daemon < reports_.size(); daemon++)
        if (const std::string fingerprint = text_at(reports_[daemon]->status, "fingerprint"); !fingerprint.empty())
            by_settings[fingerprint].push_back(daemon);
    if (by_settings.size() > 1) {
        const auto most =
            std::ranges::max_element(by_settings, {}, [](const auto& each) { return each.second.size(); });
        std::vector<std::string> odd;
        for (const auto& [fingerprint, its] : by_settings)
            for (const std::size_t daemon : its)
                if (fingerprint != most->first && odd.size() < most_of_a_kind)
                    odd.push_back(hosts_[daemon]);
        all.push_back(
            {"settings_differ",
             fmt::format("the shared settings of {} differ from those of {}, so marks between them give no price",
                         join(odd, ", "), hosts_[most->second[0]]),
             "Give every host the same [shared]"});
    }
    Json list = pricemark::json_of(all);
    for (std::size_t daemon = 0; daemon < reports_.size(); daemon++)
        for (Json trouble : list_in(*reports_[daemon], "troubles")) {
            const bool is_own = reports_[daemon]->at.empty();
            if (!is_own && (trouble.value("is_minor", false) || list.size() >= 4 * most_of_a_kind))
                continue;
            trouble["text"] = (is_own ? "" : "at " + hosts_[daemon] + ", ") + text_at(trouble, "text");
            list.push_back(std::move(trouble));
        }
    return list;
}

Json NetworkView::json(const std::string& search) const
{
    Json view = {{"role", "hub"}, {"time", wall_time(now())}, {"daemons", daemons()}, {"troubles", troubles()}};
    view.get_ref<Json::object_t&>().reserve(24);
    if (reports_.size() == 1 && reports_[0]->at.empty())
        for (const char* key : {"role", "scheme", "fingerprint", "is_stored", "headline", "event_delay_seconds"})
            view[key] = reports_[0]->status.value(key, Json());
    for (const char* list : {"lines", "links", "paths"})
        view[list] = Json::array();
    for (std::size_t daemon = 0; daemon < reports_.size(); daemon++)
        for (const Json& line : list_in(*reports_[daemon], "lines"))
            view["lines"].push_back(placed(daemon, line));
    for (std::size_t i = 0; i < std::min(links_.size(), most_listed); i++)
        view["links"].push_back(json_of(links_[i]));
    for (std::size_t i = 0; i < std::min(paths_.size(), most_listed); i++)
        view["paths"].push_back(json_of(paths_[i]));
    view["events"] = events();
    if (view["role"] == "hub")
        view["headline"] = story_of(view, paths_.size(), std::ranges::count(paths_, -3, &Path::rank));
    view["map"] = map_of(reports_, hosts_, view);

    // What is sought may be beyond the worst.
    const Search wanted(search);
    std::size_t paths = std::min(paths_.size(), most_listed);
    for (std::size_t i = most_listed; wanted && i < links_.size() && view["links"].size() < 2 * most_listed; i++)
        if (wanted.finds(title_of(links_[i].daemon, *links_[i].entry)))
            view["links"].push_back(json_of(links_[i]));
    for (std::size_t i = most_listed; wanted && i < paths_.size() && paths < 2 * most_listed; i++)
        if (const Json& path = *paths_[i].entry;
            wanted.finds(fmt::format("{} {} {} {} {}", raw_text(path, "src"), raw_text(path, "dst"),
                                     name_of(path, "src"), name_of(path, "dst"), raw_text(path, "peer")))) {
            view["paths"].push_back(json_of(paths_[i]));
            paths++;
        }
    view["hidden_paths"] = hidden_paths_ + paths_.size() - paths;
    view["hidden_links"] = links_.size() - view["links"].size();
    return view;
}

} // namespace pricemark
