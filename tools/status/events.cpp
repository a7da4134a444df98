#include "tools/status/events.h"

#include <algorithm>

#include "common/daemon/daemon.h"
#include "common/http/http_client.h"
#include "common/past/events.h"
#include "common/past/words.h"
#include "common/text/error.h"
#include "common/text/screen.h"
#include "common/text/table.h"

namespace pricemark {

void EventsSettings::declare(Options& options)
{
    list.declare(options, false);
    options.value("since", "TIME", "List those of this much of the past, such as 10m (default 1h)",
                  [this](const std::string& text) { since = parse_age(text, Events::longest_search); });
    options.flag("json", "Print JSON", json);
    daemons.declare(options, {"run", "agent", "receiver"});
}

std::string events_table(const Json& events)
{
    std::vector<std::vector<std::string>> rows = {{"START", "LENGTH", "KIND", "WHERE", "PEAK", "DROPS", "CAUSE"}};
    for (const Json& event : events)
        rows.push_back({clock_words(event.at("start")),
                        fmt::format("{:.1f} s{}", event.at("seconds").get<double>(),
                                    event.value("is_ongoing", false) ? " so far" : ""),
                        text_at(event, "kind"), place_words(event), peak_words(event),
                        number_at(event, "dropped_packets") ? event.at("dropped_packets").dump() : "",
                        cause_words(event)});
    return format_table(rows);
}

void show_events(const EventsSettings& settings)
{
    const Daemons& daemons = settings.daemons;
    if (!settings.list.hosts.empty()) {
        raise_descriptor_limit();
        Members members(settings.list, daemons.token, 2s);
        members.hear_all();
        const NetworkView view(members.reports());
        const Json found =
            daemons.names.added_to(events_of_all(view, daemons.token, 5s, settings.since, 0s, Events::most_kept));
        const std::vector<std::string> problems = found.at("problems");
        if (problems.size() == view.reports().size())
            throw Error("no daemon has answered.\n{}", join(problems, "\n"));
        print_now(settings.json
                      ? found.dump() + "\n"
                      : (found.at("events").empty() ? "No events in that time.\n" : events_table(found.at("events"))) +
                            join(problems, "\n") + (problems.empty() ? "" : "\n"));
        return;
    }
    std::map<std::string, Json> by_id;
    const auto ask = [&](const char* role, const Endpoint& server) -> std::string {
        try {
            const std::string page =
                http_get(server, fmt::format("/events?since={:f}s", settings.since.count()), daemons.token);
            const Json found = daemons.names.added_to(Json::parse(page).at("events"));
            std::ignore = events_table(found); // which throws unless they are events
            for (const Json& event : found)    // `run` may have been asked as each role
                by_id[server.text() + event.at("id").dump()] = event;
            return "";
        } catch (const Unauthorized&) {
            throw;
        } catch (const Error& error) {
            return fmt::format("No events from the {}: {}.\n", role, error.what());
        } catch (const Json::exception&) {
            return fmt::format("No {}: what answers at {} is not pricemark.\n", role, server.text());
        }
    };
    const bool has_run = daemons.asks_run() && ask("run", daemons.run).empty();
    std::vector<std::string> failures = {ask("agent", daemons.agent), ask("receiver", daemons.receiver)};
    std::erase_if(failures, [&](const std::string& each) { return has_run || each.empty(); });
    if (failures.size() == 2)
        throw Error(
            "found nothing running.\n{}Start `pricemark run`, or give a daemon's address with --run, --agent or "
            "--receiver. The events of one that has stopped are in its log, and in `pricemark report`",
            join(failures, ""));
    Json events = Json::array();
    for (const auto& [id, event] : by_id)
        events.push_back(event);
    std::sort(events.begin(), events.end(), [](const Json& a, const Json& b) { return a["start"] < b["start"]; });
    if (settings.json)
        print_now(Json{{"events", events}}.dump() + "\n");
    else
        print_now((events.empty() ? "No events in that time.\n" : events_table(events)) + join(failures, ""));
}

} // namespace pricemark
