#include "tools/status/network_text.h"

#include <fmt/core.h>

#include "common/past/present.h"
#include "common/past/words.h"
#include "common/text/table.h"
#include "common/text/trouble.h"
#include "common/view/story.h"
#include "tools/status/lines_view.h"
#include "tools/status/status_view.h"

namespace pricemark {
namespace {

using TableRows = std::vector<std::vector<std::string>>;

std::string network_table(const TableRows& rows, std::size_t all)
{
    const std::size_t more = all - (rows.size() - 1);
    return rows.size() == 1 ? "" : "\n" + format_table(rows) + (more > 0 ? fmt::format("and {} more\n", more) : "");
}

std::string hurt_words(const Json& link)
{
    constexpr std::size_t most = 3;
    std::vector<std::string> paths;
    for (const Json& path : link.at("hurts"))
        if (paths.size() < most)
            paths.push_back(pair_words(path) + (path.at("is_inferred") == true ? " (inferred)" : ""));
    const std::size_t more = link.at("hurt_paths").get<std::size_t>() - paths.size();
    return join(paths, ", ") + (more > 0 ? fmt::format(" and {} more", more) : "");
}

} // namespace

std::string network_text(const Json& view, std::size_t most_rows)
{
    TableRows paths = {{"PATH", "WAIT", "LOSS", "WHERE"}};
    for (const Json& path : view.at("paths")) {
        const Json link = path.value("link", Json::object());
        const auto loss = number_at(path.at("measured"), "loss_ratio");
        if (paths.size() <= most_rows)
            paths.push_back({hosts_words(path) + peer_words(path),
                             number_at(path, "age_seconds") > present_seconds ? "no traffic" : wait_words(path),
                             loss ? percent_text(*loss) : "-",
                             link.empty()
                                 ? where_words(path)
                                 : text_at(link, "title") + (link.at("is_inferred") == true ? " (inferred)" : "")});
    }
    TableRows links = {{"LINK", "WAIT", "LATELY FILLED BY", "HURTS"}};
    for (const Json& link : view.at("links"))
        if (links.size() <= most_rows)
            links.push_back(
                {text_at(link, "title"), time_at(link, "delay_seconds"), fillers_words(link, 1), hurt_words(link)});
    TableRows daemons = {{"DAEMON", "STATE", ""}};
    for (const Json& daemon : view.at("daemons"))
        if (daemon.at("state") != "up")
            daemons.push_back({text_at(daemon, "host"), text_at(daemon, "state"), text_at(daemon, "problem")});
    Json lines = view.at("lines");
    for (Json& line : lines)
        line["dev"] = text_at(line, "host") + " " + text_at(line, "dev");
    std::string text = text_at(view, "headline") + "\n" + (lines.empty() ? "" : "\n" + lines_text(lines)) +
                       network_table(paths, view.at("paths").size() + view.at("hidden_paths").get<std::size_t>()) +
                       network_table(links, view.at("links").size() + view.at("hidden_links").get<std::size_t>()) +
                       network_table(daemons, daemons.size() - 1);
    for (const Json& trouble : view.at("troubles"))
        text += "Note: " + Trouble{"", text_at(trouble, "text"), text_at(trouble, "remedy")}.words() + ".\n";
    return text;
}

} // namespace pricemark
