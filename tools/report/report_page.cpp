#include "tools/report/report_page.h"

#include "common/past/events.h"
#include "common/past/words.h"
#include "tools/report/svg_chart.h"

namespace pricemark {
namespace {

constexpr std::size_t most_charted = 8;   // lines and peers
constexpr std::size_t most_episodes = 10; // of each kind

constexpr const char* report_head = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Network report</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 62em; margin: 1em auto; padding: 0 1em; color: #1b1d21; background: #fff; overflow-wrap: anywhere; }
h2 { margin: 1.8em 0 .3em; font-size: 1.25em; }
h3 { margin: 1em 0 0; font-size: 1em; }
h3 span { font-weight: normal; margin-left: 1em; }
h3 span::before { content: "\25A0  "; }
figure { margin: 0; break-inside: avoid; }
text { font-size: 13px; fill: #555b64; text-anchor: middle; }
text.y { text-anchor: end; }
.grid { stroke: #8884; }
.off { fill: #e4e4e4; shape-rendering: crispEdges; }
.line { fill: none; stroke: currentColor; stroke-width: 1.8; stroke-linejoin: round; stroke-linecap: round; }
.shade { fill: currentColor; opacity: .22; shape-rendering: crispEdges; }
.c0 { color: #1a56c4; } .c1 { color: #b84a00; } .c2 { color: #555b64; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .3em .8em .3em 0; border-bottom: 1px solid #8884; vertical-align: top; }
th { font-weight: normal; color: #555b64; }
</style>
<h1>Network report</h1>
)";

constexpr const char* report_method = R"(<h2>How it was measured</h2>
<p>By pricemark )" PRICEMARK_VERSION R"(, on the host at our end of the line.</p>
<ul>
<li><b>Wait</b> is the time that packets spend in queues: the round trip, less that of the idle line. The distance is no part of it.
Round trips are timed on our own clock, from TCP connections and from any pings or probes.
<li>A queue counts as <b>the line's</b> only if at least two far hosts show it, and none shows less. Queues on our own host are left out.
The far hosts' timestamps, or else our load, say whether it is up or down. Where nothing does, only the round trip has it.
<li><b>Loss</b> on a line is of small pings, five a second to each host, and counts only if at least two hosts have it.
To a peer, it is of probes, and is known for each direction.
<li>An <b>outage</b> is a time of 3 s or more in which no far host answers, or the line has no route. It lasts from the last answer to the next.
<li><b>Our load</b> is all that passed the line's interface, from a sample of its packets.
<li>A gap in a curve was not measured. In the grey stretches the measuring did not run.
</ul>
)";

/// A line, or a peer.
struct Section {
    std::string title;
    bool is_line = false;
    std::array<Chart, 5> charts; ///< up or to it; down or from it; a line's round trip; and its shaper up and down
    std::vector<const Json*> events = {};
};

std::string length_words(double seconds)
{
    if (seconds < 120)
        return fmt::format("{:.{}f} s", seconds, seconds < 10 ? 1 : 0);
    if (seconds < 2 * 3600)
        return fmt::format("{:.0f} min", seconds / 60);
    return seconds < 48 * 3600 ? fmt::format("{:.1f} h", seconds / 3600) : fmt::format("{:.1f} days", seconds / 86'400);
}

std::string section_title(bool is_line, const std::string& name)
{
    return (is_line ? "The line at " : "The peer ") + name;
}

std::string summary_of(const Section& section)
{
    std::string text;
    for (const auto& [kind, one, many] : {std::tuple("outage", "outage", "outages"),
                                          {"loss", "spell of loss", "spells of loss"},
                                          {"queue", "queue", "queues"}}) {
        std::size_t count = 0;
        double seconds = 0;
        for (const Json* event : section.events)
            if (text_at(*event, "kind") == kind) {
                count++;
                seconds += number_at(*event, "seconds").value_or(0);
            }
        text += count == 0
                    ? fmt::format("No {} was seen. ", one)
                    : fmt::format("{} {}, of {} in all. ", count, count == 1 ? one : many, length_words(seconds));
    }
    const auto providers = std::ranges::count_if(
        section.events, [](const Json* event) { return event->value("is_providers", Json()) == true; });
    return providers > 0 ? text + fmt::format("Of the queues, {} came while we sent little.", providers) : text;
}

std::string charts_of(const Section& section, const Chart& ran)
{
    const auto& [out, in, both, shaper_out, shaper_in] = section.charts;
    const auto [up, down] = section.is_line ? std::pair("up", "down") : std::pair("to it", "from it");
    SvgChart wait = {"Wait: the mean, and shaded the peak",
                     " ms",
                     1e3,
                     10,
                     {{up, &out, &Sums::mean_wait, &Sums::peak_wait}, {down, &in, &Sums::mean_wait, &Sums::peak_wait}}};
    SvgChart loss = {"Loss", "%", 100, 1, {{up, &out, &Sums::loss}, {down, &in, &Sums::loss}}};
    if (section.is_line) {
        wait.curves.push_back({"round trip", &both, &Sums::mean_wait});
        loss.curves = {{"", &both, &Sums::loss}};
    }
    // Without an answer or an outage, nothing says that it was up.
    const auto uptime = [](const Sums& point) {
        return point.timed + point.packets + point.down > 0 ? std::optional(1 - point.down_share().value_or(0))
                                                            : std::nullopt;
    };
    const SvgChart up_chart = {"Uptime", "%", 100, 100, {{"", section.is_line ? &both : &out, uptime}}};
    const SvgChart load = {
        "Our own load", " Mbit/s", 1e-6, 1, {{up, &out, &Sums::bits_per_second}, {down, &in, &Sums::bits_per_second}}};
    const SvgChart shaper = {"Our shaper's rate, which follows the line's",
                             " Mbit/s",
                             1e-6,
                             1,
                             {{up, &shaper_out, &Sums::bits_per_second}, {down, &shaper_in, &Sums::bits_per_second}}};
    return wait.html(ran) + (shaper_out.is_empty() && shaper_in.is_empty() ? "" : shaper.html(ran)) + loss.html(ran) +
           up_chart.html(ran) + (section.is_line ? load.html(ran) : "");
}

std::string episodes_table(std::vector<const Json*> events, bool is_of_one)
{
    std::ranges::sort(events, std::greater(), [](const Json* event) { return worth_of(*event, 0s); });
    std::map<std::string, std::size_t> listed;
    std::string rows;
    for (const Json* each : events) {
        const Json& event = *each;
        if (listed[text_at(event, "kind")]++ >= most_episodes)
            continue;
        const std::string direction = text_at(event, "direction");
        const std::string cause =
            event.value("had_fillers", Json()) == true ? "under our own load" : cause_words(event);
        rows += fmt::format("<tr><td>{}<td>{}<td>{}<td>{}<td>{}<td>{}\n", clock_words(event.at("start")),
                            length_words(event.at("seconds")), html_text(text_at(event, "kind")),
                            html_text(is_of_one ? direction : place_words(event)), html_text(peak_words(event)),
                            html_text(cause));
    }
    return rows.empty() ? ""
                        : fmt::format("<h3>The worst episodes</h3><table><tr><th>Began<th>Lasted<th>Kind<th>{}<th>Peak"
                                      "<th>Remark\n{}</table>\n",
                                      is_of_one ? "Direction" : "Where", rows);
}

std::string part_for(const Extract& extract)
{
    const Chart& blank = extract.blank_chart();
    std::map<std::string, Section> sections;
    std::map<std::string, std::pair<Section*, std::size_t>> places; // by series
    for (const auto& [series, subject] : extract.names()) {
        if (subject <= Subject::link)
            continue;
        const bool is_line = subject == Subject::line;
        const bool is_shaper = is_line && series.ends_with(shaper_suffix);
        const std::string name = is_shaper ? series.substr(0, series.rfind(' ')) : series;
        const std::string title =
            section_title(is_line, is_line ? name.substr(0, name.rfind(' ')) : name.substr(name.rfind(' ') + 1));
        Section& section =
            sections.try_emplace(title, Section{title, is_line, {blank, blank, blank, blank, blank}}).first->second;
        const bool is_out = is_line ? name.ends_with(" up") : subject == Subject::to_peer;
        places[series] = {&section, is_line && name.ends_with(" line") ? 2 : (is_out ? 0 : 1) + (is_shaper ? 3 : 0)};
    }
    std::list<Json> of_peers; // with their directions
    std::vector<const Json*> others;
    for (const Json& event : extract.events()) {
        const bool is_line = is_of_line(event);
        const auto section = sections.find(section_title(is_line, text_at(event, is_line ? "dev" : "peer")));
        (section != sections.end() ? section->second.events : others).push_back(&event);
        const auto series = extract.names().find(
            fmt::format("{} {} {}", text_at(event, "src"), text_at(event, "dst"), text_at(event, "peer")));
        if (section != sections.end() && series != extract.names().end() && text_at(event, "kind") != "outage") {
            of_peers.emplace_back(event)["direction"] = series->second == Subject::to_peer ? "to it" : "from it";
            section->second.events.back() = &of_peers.back();
        }
    }
    std::erase_if(others, [](const Json* event) { return event->contains("had_fillers"); });

    std::vector<const Section*> charted;
    charted.reserve(sections.size());
    for (const auto& [title, section] : sections)
        charted.push_back(&section);
    std::ranges::sort(charted, std::greater(),
                      [](const Section* each) { return std::tuple(each->is_line, each->events.size(), each->title); });
    charted.resize(std::min(charted.size(), most_charted));
    std::vector<std::string> names;
    for (const auto& [name, place] : places)
        if (std::ranges::count(charted, place.first) > 0)
            names.push_back(name);
    Chart ran = blank;
    extract.read(names, [&](const Step& step) {
        (step.subject == Subject::daemon ? ran : places.at(step.name).first->charts.at(places.at(step.name).second))
            .add(step);
    });

    const double end = wall_time(now());
    std::string page = fmt::format("<p>From {} to {}. The measuring ran for {} of these {}. Each point of a "
                                   "chart is {}.</p>\n",
                                   clock_words(double(blank.start), "%F %R"), clock_words(end, "%F %R (UTC%z)"),
                                   length_words(ran.total().seconds), length_words(end - double(blank.start)),
                                   length_words(double(blank.step)));
    std::erase_if(charted, [](const Section* each) { return std::ranges::all_of(each->charts, &Chart::is_empty); });
    if (charted.empty())
        page += "<p>No line and no peer was measured in this time.</p>\n";
    for (const Section* section : charted)
        page += fmt::format("<h2>{}</h2>\n<p>{}</p>\n{}{}", html_text(section->title), summary_of(*section),
                            charts_of(*section, ran), episodes_table(section->events, true));
    if (sections.size() > most_charted)
        page +=
            fmt::format("<p>{} more peers, with fewer episodes, are left out.</p>\n", sections.size() - most_charted);
    if (!others.empty())
        page += "<h2>Our own links and paths</h2>\n" + episodes_table(others, false);
    return page;
}

} // namespace

std::string report_page(const std::list<Extract>& extracts)
{
    std::string page = report_head;
    for (const Extract& extract : extracts)
        page += (extract.host.empty() ? "" : "<hr><h2>Measured at " + html_text(extract.host) + "</h2>\n") +
                part_for(extract);
    return page + report_method;
}

} // namespace pricemark
