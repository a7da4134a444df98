#include "common/past/present.h"

#include <algorithm>

#include <fmt/core.h>

#include "common/past/moment.h"
#include "common/past/words.h"
#include "common/protocol/names.h"

namespace pricemark {
namespace {

std::string in_wait(const Json& path, const char* key)
{
    return text_at(path.value("wait", Json::object()), key);
}

bool is_present(const Json& path)
{
    return number_at(path, "age_seconds") <= present_seconds;
}

template <typename Test>
const Json* first_of(const Json& list, Test test)
{
    const auto found = std::find_if(list.begin(), list.end(), test);
    return found != list.end() ? &*found : nullptr;
}

/// Empty if none is slow.
std::string slow_link(const Json& agent)
{
    const Json& links = agent.at("links");
    const auto delay_of = [](const Json& link) { return number_at(link, "delay_seconds"); };
    const auto worst = std::max_element(links.begin(), links.end(),
                                        [&](const Json& a, const Json& b) { return delay_of(a) < delay_of(b); });
    if (worst == links.end() || delay_of(*worst) < number_at(agent, "event_delay_seconds").value_or(0))
        return "";
    return fmt::format("{} is slow: packets wait {}.", place_words(*worst),
                       to_string(Seconds(delay_of(*worst).value_or(0))));
}

/// Empty if there is none. The paths come worst first.
std::string trouble_of(const Json& receiver)
{
    const Json& paths = receiver.at("paths");
    if (const Json* down = first_of(paths, [](const Json& path) { return text_at(path, "peer_state") == "down"; }))
        return fmt::format("The peer {} is down.", text_at(*down, "peer"));
    if (const Json* slow = steadily_worst(paths))
        return fmt::format("{} is slow{}: {}.", place_words(*slow),
                           where_words(*slow).empty() ? "" : " at " + where_words(*slow), in_wait(*slow, "text"));
    const auto may_be_slow = [least = number_at(receiver, "event_delay_seconds").value_or(INFINITY)](const Json& path) {
        return is_present(path) && number_at(path.value("wait", Json::object()), "seconds") >= least;
    };
    if (const Json* suspect = first_of(paths, may_be_slow))
        return fmt::format("{} may be slow: {}.", place_words(*suspect), in_wait(*suspect, "text"));
    const auto finding = [](const Json& path) { return text_at(path.value("measured", Json::object()), "finding"); };
    const Json* hurt = first_of(paths, [&](const Json& path) { return is_present(path) && !finding(path).empty(); });
    return hurt != nullptr ? fmt::format("{}: {}.", place_words(*hurt), finding(*hurt)) : "";
}

/// Likewise.
std::string trouble_of_lines(const Json& lines)
{
    for (const Json& line : lines) {
        const std::string name = "The line at " + text_at(line, "dev");
        if (line.value("is_down", false))
            return name + " is down.";
        const bool is_up_worse =
            number_at(line.at("up").at("wait"), "seconds") >= number_at(line.at("down").at("wait"), "seconds");
        const Json& worse = line.at(is_up_worse ? "up" : "down");
        const std::string fillers = fillers_words(worse, 1);
        if (in_wait(worse, "verdict") == "slow")
            return fmt::format("{} is slow {}: {}.{}", name, is_up_worse ? "upward" : "downward",
                               in_wait(worse, "text"), fillers.empty() ? "" : " It is filled by " + fillers + ".");
        if (in_wait(line, "verdict") == "slow")
            return fmt::format("{} is slow: {}.", name, in_wait(line, "text"));
    }
    return "";
}

std::string quiet_words(const Json& paths)
{
    double youngest = INFINITY;
    std::size_t present = 0;
    std::size_t unknown = 0;
    for (const Json& path : paths) {
        youngest = std::min(youngest, number_at(path, "age_seconds").value_or(0));
        present += std::size_t(is_present(path));
        unknown += std::size_t(is_present(path) && !is_known(path));
    }
    if (paths.empty())
        return "No path has traffic.";
    if (present == 0)
        return fmt::format("No traffic since {}.", clock_words(wall_time(now()) - youngest, "%T"));
    if (unknown == 0)
        return "All is calm.";
    return fmt::format("No queue is seen, but {} of {} paths cannot be judged.", unknown, present);
}

} // namespace

const Json* steadily_worst(const Json& paths, const std::function<int(const Json&)>& order)
{
    const auto wait_of = [](const Json& path) {
        return is_present(path) && in_wait(path, "verdict") == "slow"
                   ? number_at(path.at("wait"), "seconds").value_or(0)
                   : -1;
    };
    double longest = 0;
    for (const Json& path : paths)
        longest = std::max(longest, wait_of(path));
    const auto key = [&](const Json& path) {
        return std::tuple(order ? order(path) : 0, text_at(path, "src"), text_at(path, "dst"), text_at(path, "peer"));
    };
    const Json* worst = nullptr;
    for (const Json& path : paths)
        if (wait_of(path) >= 0.75 * longest && (worst == nullptr || key(path) < key(*worst)))
            worst = &path;
    return worst;
}

bool is_known(const Json& path)
{
    return in_wait(path, "verdict") == "slow" || in_wait(path, "verdict") == "calm";
}

std::string wait_words(const Json& path)
{
    const Json wait = path.value("wait", Json::object());
    const bool may_be_more = in_wait(path, "verdict") == "slow" && wait.value("is_lower_bound", Json()) == true;
    if (text_at(path, "peer_state") == "down")
        return "down";
    if (!is_known(path))
        return "unknown";
    return fmt::format("{}{:.1f} ms", may_be_more ? ">=" : "", 1e3 * number_at(wait, "seconds").value_or(0));
}

std::string where_words(const Json& path)
{
    const Json wait = path.value("wait", Json::object());
    if (number_at(wait, "link_id"))
        return with_name(text_at(wait, "link_name"), "link " + wait.at("link_id").dump());
    return wait.value("is_elsewhere", Json()) == true ? "a link with no agent" : "";
}

std::string headline(const Json& agent, const Json& receiver, const Json& lines)
{
    // A queue at a line, or in front of it, is the cause of those on the paths through it.
    for (const std::string& trouble :
         {trouble_of_lines(lines), lines.empty() ? "" : slow_link(agent),
          receiver.is_null() ? "" : trouble_of(receiver), agent.is_null() ? "" : slow_link(agent)})
        if (!trouble.empty())
            return trouble;
    if (const Json* unknown = first_of(lines, [](const Json& line) { return !is_known(line); }))
        return fmt::format("No queue is seen, but the line at {} cannot be judged: {}.", text_at(*unknown, "dev"),
                           in_wait(*unknown, "text"));
    if (!lines.empty() && quiet_words(receiver.at("paths")) != "All is calm.")
        return fmt::format("The line{} calm. {}", lines.size() > 1 ? "s are" : " is",
                           quiet_words(receiver.at("paths")));
    if (!receiver.is_null())
        return quiet_words(receiver.at("paths"));
    const bool has_delay = first_of(agent.at("links"), [](const Json& link) {
                               return number_at(link, "delay_seconds").has_value();
                           }) != nullptr;
    return has_delay ? "No queue is seen at this host's own links." : "No link has a known delay.";
}

} // namespace pricemark
