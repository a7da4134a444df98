#include "tools/report/report.h"

#include <fstream>

#include "common/past/events.h"
#include "common/past/words.h"
#include "common/text/screen.h"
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
    std::string rows =
        "start,time,seconds,subject,name,measured_seconds,mean_wait_seconds,peak_wait_seconds,loss_ratio,"
        "bits_per_second,down_seconds\n";
    const auto cell = [](std::optional<double> value, int digits) {
        return value ? fmt::format("{:.{}f}", *value, digits) : "";
    };
    std::pair<std::int64_t, std::string> time;
    extract.read(names, [&](const Step& step) {
        const Sums& sums = step.sums;
        const bool has_rate = sums.bytes > 0 || (step.subject == Subject::line && !step.name.ends_with(" line"));
        if (time.first != step.start)
            time = {step.start, clock_words(double(step.start), "%FT%T%z")};
        rows += fmt::format("{},{},{},{},{},{:.1f},{},{},{},{},{:.1f}\n", step.start, time.second, step.length,
                            subject_names.at(std::size_t(step.subject)),
                            csv_text(printable(Extract::title_of(step.name, step.subject))), sums.seconds,
                            cell(sums.mean_wait(), 6), cell(sums.peak_wait(), 6), cell(sums.loss(), 6),
                            cell(has_rate ? sums.bits_per_second() : std::nullopt, 0), sums.down);
        if (rows.size() >= at_once)
            write(std::exchange(rows, {}));
    });
    write(rows);
}

} // namespace

void ReportSettings::declare(Options& options)
{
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
    const Extract extract(settings.state_dir, settings.since, settings.has_inside);
    const std::string output = !settings.output.empty() ? settings.output
                               : settings.is_csv        ? "-"
                                                        : "pricemark-report.html";
    const std::string page = settings.is_csv ? "" : report_page(extract); // before a file is emptied for it
    std::ofstream file;
    if (output != "-")
        file.open(output, std::ios::binary);
    const auto write = [&](const std::string& text) {
        if (output == "-")
            print_now(text);
        else if (!(file << text << std::flush))
            throw Error("cannot write {}: {}. Choose another --output", printable(output), describe_errno());
    };
    if (settings.is_csv)
        write_rows(extract, write);
    else
        write(page);
    if (output != "-")
        print_now(fmt::format("Wrote {}.\n", printable(output)));
}

} // namespace pricemark
