#include "tools/status/events.h"

#include <algorithm>

#include "common/http/http_client.h"
#include "common/past/events.h"
#include "common/past/words.h"
#include "common/text/error.h"
#include "common/text/screen.h"
#include "common/text/table.h"

namespace pricemark {

void EventsSettings::declare(Options& options)
{
    options.value("since", "TIME", "List those of this much of the past, such as 10m (default 1h)",
                  [this](const std::string& text) { since = parse_age(text, Events::longest_search); });
    options.flag("json", "Print JSON", json);
    daemons.declare(options, false);
}

std::string events_table(const Json& events)
{
    std::vector<std::vector<std::string>> rows = {{"START", "LENGTH", "LINK OR PATH", "PEAK", "DROPS", "CAUSE"}};
    for (const Json& event : events)
        rows.push_back({clock_words(event.at("start")),
                        fmt::format("{:.1f} s{}", event.at("seconds").get<double>(),
                                    event.value("is_ongoing", false) ? " so far" : ""),
                        place_words(event), peak_words(event),
                        fmt::format("{:.0f}", number_at(event, "dropped_packets").value_or(0)), cause_words(event)});
    return format_table(rows);
}

void show_events(const EventsSettings& settings)
{
    Json events = Json::array();
    std::vector<std::string> failures;
    for (const auto& [role, server] :
         {std::pair{"agent", settings.daemons.agent}, {"receiver", settings.daemons.receiver}})
        try {
            const std::string page = http_get(server, fmt::format("/events?since={:f}s", settings.since.count()));
            const Json found = settings.daemons.names.added_to(Json::parse(page).at("events"));
            std::ignore = events_table(found); // which throws unless they are events
            events.insert(events.end(), found.begin(), found.end());
        } catch (const Error& error) {
            failures.push_back(fmt::format("No events from the {}: {}.\n", role, error.what()));
        } catch (const Json::exception&) {
            failures.push_back(fmt::format("No {}: what answers at {} is not pricemark.\n", role, server.text()));
        }
    if (failures.size() == 2)
        throw Error(
            "found nothing running.\n{}Start one, or give its address with --agent or --receiver. The events of "
            "one that has stopped are in its log",
            join(failures, ""));
    std::sort(events.begin(), events.end(), [](const Json& a, const Json& b) { return a["start"] < b["start"]; });
    if (settings.json)
        print_now(Json{{"events", events}}.dump() + "\n");
    else
        print_now((events.empty() ? "No events in that time.\n" : events_table(events)) + join(failures, ""));
}

} // namespace pricemark
