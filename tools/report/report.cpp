#include "tools/report/report.h"

#include <fstream>

#include "common/daemon/daemon.h"
#include "common/http/token.h"
#include "common/past/events.h"
#include "common/past/words.h"
#include "common/text/screen.h"
#include "common/view/brief.h"
#include "tools/report/report_page.h"

namespace pricemark {
namespace {

/// A spreadsheet would take some first characters for the start of a formula.
std::string csv_text(const std::string& text)
{
    std::string quoted = text.find_first_of("=+-@") == 0 ? "\"'" : "\"";
    for (const char letter : text)
        quoted.append(letter == '"' ? 2 : 1, letter);
    return quoted + '"';
}

void write_rows(const Extract& extract, const std::function<void(const std::string&)>& write)
{
    constexpr std::size_t at_once = 64 << 10;
    std::vector<std::string> names;
    for (const auto& [name, subject] : extract.names())
        names.push_back(name);
    std::string rows;
    const auto cell = [](std::optional<double> value, int digits) {
        return value ? fmt::format("{:.{}f}", *value, digits) : "";
    };
    std::pair<std::int64_t, std::string> time;
    extract.read(names, [&](const Step& step) {
        const Sums& sums = step.sums;
        const bool has_rate = sums.bytes > 0 || (step.subject == Subject::line && !step.name.ends_with(" line"));
        if (time.first != step.start)
            time = {step.start, clock_words(double(step.start), "%FT%T%z")};
        rows +=
            fmt::format("{},{},{},{},{},{:.1f},{},{},{},{},{:.1f},{}\n", step.start, time.second, step.length,
                        subject_names.at(std::size_t(step.subject)),
                        csv_text(printable(Extract::title_of(step.name, step.subject))), sums.seconds,
                        cell(sums.mean_wait(), 6), cell(sums.peak_wait(), 6), cell(sums.loss(), 6),
                        cell(has_rate ? sums.bits_per_second() : std::nullopt, 0), sums.down, csv_text(extract.host));
        if (rows.size() >= at_once)
            write(std::exchange(rows, {}));
    });
    write(rows);
}

/// Warns of each host that gives none, and throws if all do.
std::list<Extract> extracts_of_hosts(const ReportSettings& settings)
{
    raise_descriptor_limit();
    Members members(settings.list, settings.token, 2s);
    members.hear_all();
    const NetworkView view(members.reports());
    const Json daemons = view.json().at("daemons");
    std::vector<Json> events(daemons.size(), Json::array());
    ask_each(
        view.reports(), settings.token, 10s,
        [&](const DaemonReport&) { return fmt::format("/events?since={:f}s&most=1000", settings.since.count()); },
        [&](std::size_t daemon, const Json& page, const std::string&) {
            for (const Json brief = brief_events(page); const Json& event : brief.at("events"))
                events[daemon].push_back(view.event_of(daemon, event));
        });
    std::list<Extract> extracts;
    const auto take = [&](std::size_t daemon, const Json& page, std::string problem) {
        const std::string host = text_at(daemons[daemon], "host");
        try {
            if (!page.is_null()) {
                extracts.emplace_back(host, page, events[daemon], view.reports()[daemon]->clock_ahead, settings.since,
                                      settings.has_inside);
                return;
            }
        } catch (const std::exception&) {
            problem = "its answer is not pricemark's";
        }
        log::warn("the report lacks {}: {}", host, problem);
    };
    ask_each(
        view.reports(), settings.token, 10s,
        [&](const DaemonReport&) {
            return fmt::format("/steps?since={:f}s{}", settings.since.count(), settings.has_inside ? "&inside=1" : "");
        },
        take);
    if (extracts.empty())
        throw Error("no daemon has given its history. Each needs a --listen that this host can reach, such as :9760");
    extracts.sort([](const Extract& a, const Extract& b) { return a.host < b.host; });
    return extracts;
}

} // namespace

void ReportSettings::declare(Options& options)
{
    list.declare(options, false);
    declare_token(options, "The bearer token of those hosts, if they have one", token);
    options.value("since", "TIME", "How far back it goes, such as 24h (default 7d)",
                  [this](const std::string& text) { since = parse_age(text, Events::longest_search); });
    options
        .value("output", "FILE", "Where it goes, or - to print it (default pricemark-report.html; CSV is printed)",
               [this](const std::string& text) { output = text; })
        .letter = 'o';
    options.flag("csv", "Give each stored step as a row of CSV", is_csv);
    options.flag("inside", "Include the inside hosts that fill a queue, and this host's links and paths", has_inside);
    options.section("run");
    options.value("state-dir", "DIR", fmt::format("Where the history is kept (default {})", default_state_dir),
                  [this, &options](const std::string& text) { state_dir = options.place(text); });
}

void write_report(const ReportSettings& settings)
{
    std::list<Extract> extracts;
    if (settings.list.hosts.empty())
        extracts.emplace_back(settings.state_dir, settings.since, settings.has_inside);
    else
        extracts = extracts_of_hosts(settings);
    const std::string output = !settings.output.empty() ? settings.output
                               : settings.is_csv        ? "-"
                                                        : "pricemark-report.html";
    const std::string page = settings.is_csv ? "" : report_page(extracts); // before a file is emptied for it
    std::ofstream file;
    if (output != "-")
        file.open(output, std::ios::binary);
    const auto write = [&](const std::string& text) {
        if (output == "-")
            print_now(text);
        else if (!(file << text << std::flush))
            throw Error("cannot write {}: {}. Choose another --output", printable(output), describe_errno());
    };
    write(settings.is_csv ? "start,time,seconds,subject,name,measured_seconds,mean_wait_seconds,peak_wait_seconds,"
                            "loss_ratio,bits_per_second,down_seconds,host\n"
                          : page);
    for (const Extract& extract : extracts)
        if (settings.is_csv)
            write_rows(extract, write);
    if (output != "-")
        print_now(fmt::format("Wrote {}.\n", printable(output)));
}

} // namespace pricemark
