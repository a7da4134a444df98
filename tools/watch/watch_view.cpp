#include "tools/watch/watch_view.h"

#include <algorithm>

#include <fmt/core.h>

#include "common/past/present.h"
#include "common/past/words.h"
#include "common/text/table.h"
#include "common/text/trouble.h"
#include "tools/status/events.h"
#include "tools/status/lines_view.h"
#include "tools/status/signal_text.h"
#include "tools/status/status_view.h"

namespace pricemark {
namespace {

using Rows = std::vector<std::vector<std::string>>;

Json only(const Json& entry, std::initializer_list<const char*> keys)
{
    Json some = Json::object();
    for (const char* key : keys)
        some[key] = entry.value(key, Json());
    return some;
}

template <typename Rank>
void sort_by(Json& list, Rank rank)
{
    std::sort(list.begin(), list.end(), [&](const Json& a, const Json& b) { return rank(a) < rank(b); });
}

void add_queue(Rows& rows, const std::string& name, const Json& queue)
{
    const auto delay = number_at(queue, "delay_seconds");
    rows.push_back({name, delay ? to_string(Seconds(*delay)) : "-", rate_at(queue, "sent_bits_per_second"),
                    rate_at(queue, "rate_bits_per_second"), text_at(queue, "qdisc"), ""});
    for (const Json& filler : queue.at("fillers")) {
        if (!rows.back().back().empty())
            rows.emplace_back(rows.back().size());
        rows.back().back() = filler_words(filler);
    }
}

std::string links_text(const Json& links, std::size_t most_rows)
{
    Rows rows = {{"LINK", "WAIT", "SENDS", "CAN SEND", "QUEUE", "LATELY FILLED BY"}};
    std::string problems;
    for (std::size_t i = 0; i < std::min(links.size(), most_rows); i++) {
        add_queue(rows, text_at(links[i], "dev"), links[i]);
        for (const Json& each : links[i].at("classes"))
            if (rows.size() < 3 * most_rows)
                add_queue(rows, "  class " + text_at(each, "class"), each);
        for (const Trouble& each : troubles_in(links[i], number_at(links[i], "delay_seconds") ? "doubts" : "troubles"))
            problems += fmt::format("{} {}.\n", text_at(links[i], "dev"), each.text);
    }
    return links.empty() ? "No interface of this host has a queue.\n" : format_table(rows) + problems;
}

std::string paths_text(const Json& paths, std::size_t most_rows)
{
    Rows rows = {{"TCP", "WAIT", "ROUND TRIP", "LOSS", "CE", "RATE", "LIMITED BY"}};
    for (std::size_t i = 0; i < std::min(paths.size(), most_rows); i++) {
        const Json& path = paths[i];
        rows.push_back({hosts_words(path), wait_words(path) + age_remark(path),
                        time_at(path.at("measured"), "least_round_trip_seconds"), measured_share(path, "loss_ratio"),
                        measured_share(path, "ce_ratio"), rate_at(path.at("measured"), "bits_per_second"),
                        limit_words(path)});
    }
    return paths.empty() ? "No TCP data is flowing.\n" : format_table(rows);
}

} // namespace

Json watched(const Json& agent, const Json& receiver, Json events, const Json& lines)
{
    Json links = Json::array();
    for (const Json& link : agent.at("links")) {
        if (link.at("qdisc") == "none" || std::ranges::count(troubles_in(link), "down", &Trouble::cause) > 0)
            continue;
        links.push_back(only(link, {"dev", "delay_seconds", "qdisc", "rate_bits_per_second", "sent_bits_per_second",
                                    "fillers", "users", "problem", "doubts", "troubles"}));
        links.back()["classes"] = Json::array();
        for (const Json& each : link.at("classes"))
            links.back()["classes"].push_back(
                only(each, {"class", "delay_seconds", "rate_bits_per_second", "fillers"}));
    }
    Json paths = Json::array();
    for (const Json& path : receiver.at("paths")) {
        const Json measured = only(path.at("measured"),
                                   {"delay_seconds", "method", "is_lower_bound", "loss_ratio", "ce_ratio",
                                    "round_trip_seconds", "least_round_trip_seconds", "bits_per_second", "limited_by"});
        if (number_at(measured, "delay_seconds") || number_at(measured, "loss_ratio") ||
            number_at(measured, "bits_per_second")) {
            paths.push_back(only(path, {"src", "dst", "wait", "age_seconds"}));
            paths.back()["measured"] = measured;
        }
    }
    // A link that has lately had a queue keeps its place between bursts.
    sort_by(links, [](const Json& link) {
        return std::tuple(link.at("fillers").empty(), -number_at(link, "delay_seconds").value_or(0),
                          text_at(link, "dev"));
    });
    return {{"lines", lines}, {"links", links}, {"paths", paths}, {"events", events}};
}

std::string watch_text(const Json& seen, std::size_t most_rows)
{
    constexpr std::size_t most_events = 5;
    const Json& events = seen.at("events");
    const Json last(events.end() - long(std::min(events.size(), most_events)), events.end());
    const std::string lines = lines_text(seen.at("lines"));
    return lines + (lines.empty() ? "" : "\n") + links_text(seen.at("links"), most_rows) + "\n" +
           paths_text(seen.at("paths"), most_rows) + (last.empty() ? "" : "\n" + events_table(last)) +
           "\nIt changes no packet. Press q to leave.\n";
}

} // namespace pricemark
