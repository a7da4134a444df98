#include "common/view/story.h"

#include <algorithm>

#include <fmt/core.h>

#include "common/past/present.h"
#include "common/text/units.h"

namespace pricemark {
namespace {

std::string end_words(const Json& hosts, const std::string& end)
{
    for (const std::string& words : {text_at(hosts, (end + "_name").c_str()), text_at(hosts, end.c_str())})
        if (!words.empty())
            return words;
    return "many hosts";
}

/// As in ", which backup fills (96%)". Those that have nearly as much as the first are named with it, in a fixed order.
std::string filled_words(const Json& holder, const char* end)
{
    const Json fillers = holder.value("fillers", Json());
    std::map<std::string, double> shares;
    for (const Json& filler : fillers)
        shares[end_words(filler, filler.contains(end) ? end : "dst")] += number_at(filler, "share").value_or(0);
    double most = 0;
    for (const auto& [name, share] : shares)
        most = std::max(most, share);
    std::vector<std::string> names;
    std::vector<std::string> percents;
    for (const auto& [name, share] : shares)
        if (share >= 0.7 * most) {
            names.push_back(name);
            percents.push_back(fmt::format("{:.0f}%", 100 * share));
        }
    return names.empty() ? ""
                         : fmt::format(", which {} fill{} ({})", join(names, " and "), names.size() == 1 ? "s" : "",
                                       join(percents, " and "));
}

std::string wait_text(const Json& wait)
{
    return fmt::format("{}{}", wait.value("is_lower_bound", Json()) == true ? "at least " : "",
                       to_string(Seconds(number_at(wait, "seconds").value_or(0))));
}

std::string of_lines(const Json& lines)
{
    std::pair<double, std::string> worst;
    for (const Json& line : lines) {
        const std::string name = fmt::format("{}'s line at {}", text_at(line, "host"), text_at(line, "dev"));
        if (line.value("is_down", false))
            return name + " is down.";
        for (const auto& [side, words, end] :
             {std::tuple(&line.at("up"), " upward", "src"), {&line.at("down"), " downward", "dst"}, {&line, "", ""}})
            if (const Json& wait = side->at("wait"); text_at(wait, "verdict") == "slow") {
                worst =
                    std::max(worst, {number_at(wait, "seconds").value_or(0),
                                     fmt::format("Packets wait {}{} at {}{}.", wait_text(wait), words, name,
                                                 line.value("is_providers", false) ? ", which is the provider's doing"
                                                                                   : filled_words(*side, end))});
                break;
            }
    }
    return worst.second;
}

/// Of the paths that are about as slow as the worst, one that suffers from another's queue tells most.
std::string of_paths(const Json& paths, bool needs_link)
{
    const Json* path = steadily_worst(paths, [](const Json& each) {
        const Json link = each.value("link", Json::object());
        const Json fillers = link.value("fillers", Json());
        return int(link.empty()) * 2 + int(!fillers.empty() && text_at(fillers[0], "src") == text_at(each, "src"));
    });
    if (path == nullptr || (needs_link && !path->contains("link")))
        return "";
    const Json link = path->value("link", Json::object());
    const std::string where = link.empty() ? where_words(*path) : text_at(link, "title");
    const bool is_inferred = link.value("is_inferred", false);
    return fmt::format("{} waits {}{}{}.{}", pair_words(*path), wait_text(path->at("wait")),
                       where.empty() ? "" : (is_inferred ? ", probably at " : " at ") + where,
                       filled_words(link, "src"),
                       is_inferred ? " That link is inferred: it alone has such a queue." : "");
}

std::string of_links(const Json& links)
{
    constexpr double least = 0.005; // as makes an event by default
    const auto delay = links.empty() ? std::nullopt : number_at(links[0], "delay_seconds");
    return delay >= least ? fmt::format("Packets wait {} at {}{}.", to_string(Seconds(delay.value_or(0))),
                                        text_at(links[0], "title"), filled_words(links[0], "src"))
                          : "";
}

std::string of_peers_and_loss(const Json& paths)
{
    for (const Json& path : paths)
        if (text_at(path, "peer_state") == "down")
            return fmt::format("{} gets no answer from its peer {}.", text_at(path, "host"), text_at(path, "peer"));
    for (const Json& path : paths)
        if (const std::string finding = text_at(path.value("measured", Json::object()), "finding");
            !finding.empty() && number_at(path, "age_seconds") <= present_seconds)
            return fmt::format("{}: {}.", pair_words(path), finding);
    return "";
}

} // namespace

std::string pair_words(const Json& hosts)
{
    return end_words(hosts, "src") + " to " + end_words(hosts, "dst");
}

std::string story_of(const Json& view, std::size_t paths, std::size_t unknown)
{
    const Json& daemons = view.at("daemons");
    const auto unheard = std::size_t(
        std::count_if(daemons.begin(), daemons.end(), [](const Json& daemon) { return daemon.at("state") != "up"; }));
    const std::string lacking = unheard == 0 ? ""
                                             : fmt::format("{} of {} daemons {} not heard in full", unheard,
                                                           daemons.size(), unheard == 1 ? "is" : "are");
    for (const std::string& story :
         {of_paths(view.at("paths"), true), of_lines(view.at("lines")), of_paths(view.at("paths"), false),
          of_links(view.at("links")), of_peers_and_loss(view.at("paths"))})
        if (!story.empty())
            return lacking.empty() ? story : fmt::format("{} {}.", story, lacking);
    std::vector<std::string> doubts;
    if (!lacking.empty())
        doubts.push_back(lacking);
    if (unknown > 0)
        doubts.push_back(fmt::format("{} of {} paths cannot be judged", unknown, paths));
    if (const Json& lines = view.at("lines"); !std::all_of(lines.begin(), lines.end(), is_known))
        doubts.emplace_back("not every line is measured");
    if (!doubts.empty())
        return "No queue is seen, but " + join(doubts, ", and ") + ".";
    const auto is_present = [](const Json& path) { return number_at(path, "age_seconds") <= present_seconds; };
    return std::any_of(view.at("paths").begin(), view.at("paths").end(), is_present) || !view.at("lines").empty()
               ? "All is calm."
               : "No queue is seen, and no path has traffic.";
}

} // namespace pricemark
