#include "tools/analyze/analyze.h"

#include <algorithm>
#include <csignal>

#include "common/daemon/log.h"
#include "common/text/error.h"
#include "common/text/screen.h"
#include "common/text/strings.h"
#include "tools/analyze/capture.h"
#include "tools/analyze/summary_view.h"
#include "tools/analyze/timeline.h"
#include "tools/status/status_view.h"

namespace pricemark {
namespace {

volatile std::sig_atomic_t interrupted = 0;

/// The first Ctrl-C ends the reading, so that `tcpdump -w - | pricemark analyze -` still gives its results.
void read_all(Capture& capture, Analysis& analysis)
{
    struct sigaction action = {};
    action.sa_handler = [](int) { interrupted = 1; };
    action.sa_flags = int(SA_RESETHAND | SA_RESTART);
    sigaction(SIGINT, &action, nullptr);
    Progress progress;
    for (const Record* record = nullptr;
         (interrupted == 0 || !capture.share_read()) && (record = capture.next()) != nullptr;) {
        analysis.add(*record);
        if (analysis.frames() % 4096 == 0 && progress.due())
            progress.show(fmt::format("{} {} frames", capture.share_read() ? bar(*capture.share_read(), 30) : "read",
                                      analysis.frames()));
    }
}

std::vector<std::string> warnings_of(const Capture& capture, const Analysis& analysis)
{
    std::vector<std::string> warnings = capture.problems();
    if (analysis.unreadable_copies() > 0)
        warnings.push_back(fmt::format("{} mirrored frames end before their inner IP header. Capture with -s 256",
                                       analysis.unreadable_copies()));
    if (interrupted != 0)
        warnings.emplace_back("interrupted; the results are those so far");
    const auto& readings = analysis.counters().outcomes;
    if (readings[PM_READ_TABLE_FULL] > 0)
        warnings.push_back(fmt::format(
            "{} packets belong to paths beyond --max-paths, or to a path's points beyond {}. Raise it, or use --from",
            readings[PM_READ_TABLE_FULL], SeenPath::max_points));
    if (analysis.counters().without_flow > 0)
        warnings.push_back(fmt::format("{} packets belong to flows that found no room. Raise --max-flows",
                                       analysis.counters().without_flow));
    if (readings[PM_READ_NO_SAMPLE] > readings[PM_READ_SAMPLE])
        warnings.emplace_back("most ECT packets gave no sample. If the snap length is short, capture with -s 128");
    return warnings;
}

/// Why no path has marks.
Trouble problem_of(const Capture& capture, const Analysis& analysis)
{
    if (analysis.frames() == 0)
        return {"no_frames", capture.problems().empty() ? "the capture holds no frame"
                                                        : "no frame could be read: " + capture.problems()[0]};
    const auto unparsed = analysis.unparsed();
    if (std::ranges::max(analysis.codepoints()) == 0)
        return {
            "not_ip",
            fmt::format("none of the {} frames could be read as IP; most are {}", analysis.frames(),
                        std::ranges::max_element(unparsed, {}, [](const auto& each) { return each.second; })->first),
            analysis.has_only_foreign_frames() ? std::string(link_type_advice)
                                               : "Check the interface, the filter and the snap length"};
    if (std::ranges::max(analysis.counters().outcomes) == 0)
        return {"not_ip", "the frames are a mirror's, and no IP packet could be read inside them"};
    return explain_no_marks(analysis.ecn_evidence());
}

struct Results {
    Json summary;
    std::span<const CapturedPath> paths;
    std::span<const CapturedPath> tunnelled;
    std::function<Json(const CapturedPath&)> json_of;
};

void print_text(const Analysis& analysis, const Results& results)
{
    constexpr std::size_t most_rows = 50;
    const auto& [not_ect, ect1, ect0, ce] = analysis.codepoints();
    fmt::print("{} frames: {} Not-ECT, {} ECT(0), {} ECT(1), {} CE\n", analysis.frames(), not_ect, ect0, ect1, ce);
    for (const auto& [name, count] : analysis.unparsed())
        fmt::print("{} not parsed: {}\n", count, name);
    const auto table = [&](std::span<const CapturedPath> paths, Json shown) {
        shown.update({{"paths", Json::array()}, {"hidden_paths", paths.size() - std::min(paths.size(), most_rows)}});
        for (const CapturedPath& path : paths.first(std::min(paths.size(), most_rows)))
            shown["paths"].push_back(results.json_of(path));
        const std::string whole = paths.empty() ? "" : summary_text(shown["paths"]);
        if (!paths.empty() &&
            std::ranges::none_of(paths, [](const CapturedPath& path) { return path.whole.samples > 0; }))
            return whole +
                   (paths.size() > most_rows ? fmt::format("{} more paths are not listed\n", paths.size() - most_rows)
                                             : "") +
                   StatusView::notes(shown);
        return whole + (paths.empty() ? "" : "\nThe marks, as of each path's last packet:\n") +
               StatusView({.most_rows = most_rows, .is_wide = true}).paths(shown);
    };
    if (!results.paths.empty() || results.tunnelled.empty())
        fmt::print("\n{}", table(results.paths, results.summary));
    if (!results.tunnelled.empty())
        fmt::print("\nInside tunnels, with the prices up to their entries:\n{}",
                   table(results.tunnelled, Json::object()));
}

/// A path at a time, since a tree of them all would take many times their memory.
void print_json(const Results& results)
{
    const auto print_list = [&](const char* key, std::span<const CapturedPath> paths) {
        fmt::print(",\"{}\":[", key);
        const char* separator = "\n";
        for (const CapturedPath& path : paths)
            fmt::print("{}{}", std::exchange(separator, ",\n"), results.json_of(path).dump());
        fmt::print("]");
    };
    std::string head = results.summary.dump();
    head.pop_back();
    fmt::print("{}", head);
    print_list("paths", results.paths);
    if (!results.tunnelled.empty())
        print_list("tunnelled_paths", results.tunnelled);
    fmt::print("}}\n");
}

} // namespace

void AnalyzeSettings::declare(Options& options)
{
    options
        .positional(
            "FILE",
            "pcap or pcapng files, plain or packed with gzip, zstd or lz4, to read as one; - for standard input",
            [this](const std::string& path) { files.push_back(path); })
        .is_repeated = true;
    options.flag("json", "Print JSON", json);
    options.value("csv", "FILE", "Write each path's price, wait, rate and loss over time as CSV",
                  [this](const std::string& path) { csv = path; });
    options.value("plot", "FILE", "Draw them as .png or .svg, with gnuplot",
                  [this](const std::string& path) { plot = path; });
    options.duration("every", "The time between their points (default 100ms)", analysis.every, 1us, 24h);
    options.list("from", "PREFIX", "Read only packets from these prefixes",
                 [this](const std::string& text) { analysis.scope.add_prefix(text); });
    options.list("dscp", "N", "Read only packets with one of these DSCPs",
                 [this](const std::string& text) { analysis.scope.add_dscp(text); });
    options.integer("mtu", "Longer packets count as several segments (default 1500)", analysis.mtu, 576, 1 << 20);
    options.integer("max-paths", "The paths with marks to keep state for, and as many without (default 100000)",
                    analysis.max_paths, 1, 10'000'000);
    analysis.estimation.declare(options);
}

void AnalyzeSettings::finish()
{
    analysis.estimation.shared.finish();
    for (const std::string& file : files)
        for (const std::string& output : {csv, plot})
            if (std::error_code missing;
                std::filesystem::equivalent(output, file == "-" ? "/dev/stdin" : file, missing))
                throw UsageError("{} is the capture itself. Name another file to write", output);
    if (std::set(files.begin(), files.end()).size() < files.size())
        throw UsageError("a file is named twice, so its packets would count twice");
}

bool analyze_capture(const AnalyzeSettings& settings)
{
    Capture capture(settings.files);
    Timeline timeline(settings.csv, settings.plot);
    const Analysis::Watcher watcher = std::bind_front(&Timeline::add, &timeline);
    Analysis analysis(settings.analysis, settings.csv.empty() && settings.plot.empty() ? nullptr : watcher);
    read_all(capture, analysis);

    const SharedSettings& shared = settings.analysis.estimation.shared;
    const EcnEvidence evidence = analysis.ecn_evidence();
    Json summary = {{"packets", analysis.frames()},
                    {"scheme", shared.scheme.name},
                    {"codepoints", Json::object()},
                    {"unparsed", analysis.unparsed()},
                    {"warnings", warnings_of(capture, analysis)}};
    summary.update(
        fields_for(evidence.has_marked_paths ? Trouble() : problem_of(capture, analysis), ecn_notes(evidence)));
    for (std::size_t i = 0; i < codepoint_names.size(); i++)
        summary["codepoints"][codepoint_names[i]] = analysis.codepoints()[i];
    for (const Json& warning : summary["warnings"])
        log::warn("{}", warning.get<std::string>());
    std::vector<CapturedPath> paths = analysis.finish();
    const auto tunnelled = std::ranges::find(paths, true, &CapturedPath::is_in_tunnel);
    const Results results = {
        summary, {paths.begin(), tunnelled}, {tunnelled, paths.end()}, [&](const CapturedPath& path) {
            return path.json(settings.analysis.estimation, capture.interfaces());
        }};
    if (settings.json)
        print_json(results);
    else
        print_text(analysis, results);
    timeline.finish();
    return !capture.is_damaged() && !analysis.has_only_foreign_frames();
}

} // namespace pricemark
