#include "tools/analyze/summary_view.h"

#include <fmt/core.h>

#include "common/past/present.h"
#include "common/past/words.h"
#include "common/text/table.h"
#include "tools/status/status_view.h"

namespace pricemark {

std::string summary_text(const Json& paths)
{
    constexpr std::size_t most_events = 5; // of a path
    std::vector<std::vector<std::string>> rows = {
        {"PATH", "LASTED", "RATE", "WAIT", "P50", "P90", "P99", "ROUND TRIP", "LOSS", "LIMITED BY"}};
    std::string below;
    for (const Json& path : paths) {
        const Json measured = path.value("measured", Json::object());
        const Json spread = measured.value("distribution", Json::object());
        rows.push_back({place_words(path), time_at(path, "duration_seconds"), rate_at(measured, "bits_per_second"),
                        wait_words(path), time_at(spread, "p50"), time_at(spread, "p90"), time_at(spread, "p99"),
                        time_at(measured, "least_round_trip_seconds"), measured_share(path, "loss_ratio"),
                        limit_words(path)});
        if (text_at(path.at("wait"), "verdict") != "calm")
            below += fmt::format("{}: {}\n", place_words(path), text_at(path.at("wait"), "text"));
        const Json& events = path.at("events");
        for (std::size_t i = 0; i < std::min(events.size(), most_events); i++)
            below += fmt::format("  from {:.1f} s, for {}: up to {}\n", events[i].at("start_seconds").get<double>(),
                                 time_at(events[i], "seconds"), time_at(events[i], "peak_delay_seconds"));
        if (events.size() > most_events)
            below += fmt::format("  and {} more; --json has them\n", events.size() - most_events);
    }
    return format_table(rows) + below;
}

} // namespace pricemark
