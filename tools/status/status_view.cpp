#include "tools/status/status_view.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "common/past/present.h"
#include "common/past/words.h"
#include "common/protocol/mapping.h"
#include "common/protocol/names.h"
#include "common/text/strings.h"
#include "common/text/table.h"
#include "common/text/trouble.h"
#include "tools/status/signal_text.h"

namespace pricemark {
namespace {

constexpr std::size_t sparkline_length = 30;

std::string price_at(const Json& entry, const char* key)
{
    const auto price = number_at(entry, key);
    return price ? fmt::format("{:.3f}", *price) : "-";
}

/// The mean and the percentiles of the last minute. What lies beyond the full scale is known only to be at least that.
std::vector<std::string> distribution_cells(const Json& entry)
{
    const Json distribution = entry.value("distribution", Json::object());
    std::vector<std::string> cells;
    for (const auto& [key, beyond] : {std::pair{"mean", 0.01}, {"p50", 0.5}, {"p90", 0.1}, {"p99", 0.01}})
        if (const auto value = number_at(distribution, key))
            cells.push_back((number_at(distribution, "saturated_ratio") > beyond ? ">=" : "") +
                            FullScale{1, !entry.contains("load_ratio")}.format(*value));
        else
            cells.emplace_back(distribution.empty() ? "" : "-");
    return cells;
}

std::string quantity_in(const Json& entry)
{
    if (const auto delay = number_at(entry, "delay_seconds"))
        return FullScale{1, true}.format(*delay);
    const auto ratio = number_at(entry, "load_ratio");
    return ratio ? FullScale{1, false}.format(*ratio) : "-";
}

std::string share_at(const Json& entry, const char* key)
{
    const auto share = number_at(entry, key);
    return share ? percent_text(*share) : "-";
}

/// The wait, and what the receiver measures by itself. Routes and flows have neither.
std::vector<std::string> whole_cells(const Json& entry)
{
    if (!entry.contains("wait"))
        return {"", "", "", ""};
    const Json measured = entry.value("measured", Json::object());
    std::string delay = "-";
    if (const auto seconds = number_at(measured, "delay_seconds"))
        delay = fmt::format("{}{:.1f} ms{}", measured.value("is_lower_bound", Json()) == true ? ">=" : "",
                            1e3 * *seconds, text_at(measured, "method") == "round_trip" ? " round trip" : "");
    return {wait_words(entry), measured_share(entry, "loss_ratio"), measured_share(entry, "ce_ratio"), delay};
}

std::vector<std::string> short_row(const std::string& name, const Json& path)
{
    const Json measured = path.value("measured", Json::object()).value("distribution", Json::object());
    const std::string marked = path.at("wait").at("is_all_marked") == true ? distribution_cells(path).back() : "-";
    return {name,
            wait_words(path) + (is_known(path) ? age_remark(path) : ""),
            marked != "-" || !is_known(path) ? marked : time_at(measured, "p99"),
            measured_share(path, "loss_ratio"),
            where_words(path).empty() ? "-" : where_words(path),
            limit_words(path)};
}

/// For a sparkline: a path's wait as a share of 100 ms, and otherwise the price.
std::optional<double> height_of(const Json& entry)
{
    if (!entry.contains("wait") || entry.contains("load_ratio"))
        return number_at(entry, "price");
    const auto seconds = number_at(entry.at("wait"), "seconds");
    return seconds ? std::optional(*seconds / 0.1) : std::nullopt;
}

/// From 0 to 1, or to the highest if that is beyond, so that a steady low figure never looks like a high one.
std::string sparkline(const std::deque<std::optional<double>>& history)
{
    constexpr std::array blocks = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    const double top = std::max(std::ranges::max(history).value_or(0), 1.0);
    std::string line;
    for (const auto& price : history)
        line += price ? blocks[std::size_t(std::clamp(*price / top * 8, 0.0, 7.0))] : " ";
    return line;
}

std::string state_in(const Json& entry)
{
    if (const std::string peer = text_at(entry, "peer_state"); !peer.empty() && peer != "up")
        return peer;
    std::string state = text_at(entry, "state");
    std::ranges::replace(state, '_', ' ');
    if (entry.value("price_is_mean", Json()) == true)
        state += ", recent mean";
    return number_at(entry, "price") || is_known(entry) ? state + age_remark(entry) : state;
}

std::vector<std::string> price_row(const std::string& name, const Json& entry, const std::string& remark)
{
    std::vector<std::string> row = {name};
    std::ranges::copy(whole_cells(entry), std::back_inserter(row));
    row.push_back(quantity_in(entry));
    std::ranges::copy(distribution_cells(entry), std::back_inserter(row));
    row.insert(row.end(), {price_at(entry, "price"), price_at(entry, "lower"), price_at(entry, "upper"),
                           number_at(entry, "packets") ? entry.at("packets").dump() : "", remark});
    return row;
}

/// Puts the cells of the signals before a row's last. A row that has none of its own gets blanks.
std::vector<std::string> with_signals(std::vector<std::string> row, const std::vector<std::string>& cells,
                                      std::size_t count)
{
    if (row.size() > 1) {
        const auto at = row.insert(row.end() - 1, count, "");
        std::copy_n(cells.begin(), std::min(cells.size(), count), at);
    }
    return row;
}

/// A path's own row, one for each of its routes and capture points if it has several, and one for each of its busiest
/// flows if listed.
std::vector<std::vector<std::string>> rows_of_path(const std::string& name, const Json& path, std::size_t most_flows)
{
    const Json routes = path.value("routes", Json::array());
    const Json flows = path.value("flows", Json::array());
    const std::string several = routes.size() > 1 ? fmt::format(", worst of {} routes", routes.size()) : "";
    const auto row_of = [count = signal_headings(path).size()](const std::string& title, const Json& entry,
                                                               const std::string& remark) {
        return with_signals(price_row(title, entry, remark), signal_cells(entry), count);
    };
    std::vector<std::vector<std::string>> rows = {row_of(name, path, state_in(path) + several)};
    for (std::size_t i = 0; routes.size() > 1 && i < routes.size(); i++) {
        const Json example = routes[i].value("example", Json());
        const double count = number_at(routes[i], "flows").value_or(0);
        rows.push_back(
            row_of(fmt::format("  route {}", i + 1), routes[i],
                   example.is_object()
                       ? fmt::format("{} {} {}", count, count > 1 ? "flows, such as" : "flow,", flow_words(example))
                       : "short flows"));
    }
    for (const Json& point : path.value("points", Json::array()))
        rows.push_back(row_of("  at " + text_at(point, "name"), point, state_in(point)));
    for (std::size_t i = 0; i < std::min(flows.size(), most_flows); i++)
        rows.push_back(row_of("  " + flow_words(flows[i]), flows[i], state_in(flows[i])));
    if (flows.size() > most_flows)
        rows.push_back({fmt::format("  and {} more flows", flows.size() - most_flows)});
    return rows;
}

/// A link's own row, and one for each of its worst classes.
std::vector<std::vector<std::string>> rows_of_link(const Json& link, StatusView::Form form)
{
    const auto row_of = [&](const std::string& name, const Json& queue, const std::string& kind) {
        std::vector<std::string> row = {name, quantity_in(queue), kind, rate_at(queue, "rate_bits_per_second")};
        if (form.is_wide)
            row.insert(row.end(), {price_at(queue, "price"), queue.contains("peak") ? price_at(queue, "peak") : ""});
        return row;
    };
    const Json classes = link.value("classes", Json::array());
    std::string kind = text_at(link, "qdisc").empty() ? "-" : text_at(link, "qdisc");
    if (const auto count = number_at(link, "class_count"); count > 1)
        kind += fmt::format(", {} classes", *count);
    if (text_at(link, "method") == "timing")
        kind += ", timed";
    std::vector<std::vector<std::string>> rows = {row_of(place_words(link), link, kind)};
    if (form.is_wide && link.contains("link_id")) {
        rows[0].push_back(link.at("link_id").dump());
        std::ranges::copy(signal_cells(link), std::back_inserter(rows[0]));
    }
    for (std::size_t i = 0; i < std::min(classes.size(), form.most_rows); i++)
        rows.push_back(row_of("  class " + text_at(classes[i], "class"), classes[i], ""));
    return rows;
}

/// A sentence for each link and class that has lately had a queue.
std::string fillers_of(const Json& links, std::size_t most)
{
    std::vector<std::string> lines;
    const auto add = [&](const std::string& name, const Json& queue) {
        if (const std::string fillers = fillers_words(queue, 3); !fillers.empty() && lines.size() < most)
            lines.push_back(fmt::format("{} was lately filled by {}; such as {}\n", name, fillers,
                                        flow_words(queue.at("fillers").at(0).at("example"))));
    };
    for (const Json& link : links) {
        const std::string name = place_words(link);
        add(name, link);
        for (const Json& each : link.value("classes", Json::array()))
            add(name + " class " + text_at(each, "class"), each);
    }
    return join(lines, "");
}

std::vector<std::string> troubles_of(const Json& entry, bool is_wide)
{
    std::vector<Trouble> troubles = troubles_in(entry);
    std::erase_if(troubles, [&](const Trouble& each) { return each.gravity == Gravity::minor && !is_wide; });
    return words_of_each(troubles);
}

std::string notes_of(const Json& daemon, bool is_wide = false)
{
    std::string text;
    for (const std::string& note : troubles_of(daemon, is_wide))
        text += fmt::format("Note: {}.\n", note);
    return text;
}

} // namespace

std::string measured_share(const Json& path, const char* key)
{
    return share_at(path.value("measured", Json::object()), key);
}

std::string time_at(const Json& entry, const char* key)
{
    const auto seconds = number_at(entry, key);
    return seconds ? to_string(Seconds(*seconds)) : "-";
}

std::string limit_words(const Json& path)
{
    const std::string limit = text_at(path.value("measured", Json::object()), "limited_by");
    return limit.empty() ? "-" : limit;
}

std::string rate_at(const Json& entry, const char* key)
{
    const auto rate = number_at(entry, key);
    return rate ? to_string(BitRate{*rate}) : "-";
}

template <typename Cells, typename Key>
std::string StatusView::table(Row heading, const std::vector<Json>& entries, Histories& histories, Cells cells, Key key)
{
    std::vector<Row> rows = {std::move(heading)};
    std::map<std::string, std::vector<std::string>> notes;
    Histories kept;
    std::size_t shown = 0;
    for (const Json& entry : entries) {
        auto& history = kept[key(entry)] = std::move(histories[key(entry)]);
        history.push_back(height_of(entry));
        if (history.size() > sparkline_length)
            history.pop_front();
        if (shown++ >= form_.most_rows)
            continue;
        std::vector<Row> own = cells(entry);
        if (form_.has_sparklines)
            own.front().push_back(sparkline(history));
        rows.insert(rows.end(), own.begin(), own.end());
        for (const std::string& said : troubles_of(entry, form_.is_wide))
            notes[said].push_back(key(entry));
    }
    histories = std::move(kept);
    std::string text = format_table(rows);
    if (entries.size() > form_.most_rows)
        text += fmt::format("and {} more; --top shows them\n", entries.size() - form_.most_rows);
    for (const auto& [remark, names] : notes)
        text += fmt::format("{}{}: {}\n", names[0],
                            names.size() > 1 ? fmt::format(" and {} more", names.size() - 1) : "", remark);
    return text;
}

std::string StatusView::links(const Json& agent)
{
    const auto name = [](const Json& link) { return text_at(link, "dev"); };
    const auto cells = [&](const Json& link) { return rows_of_link(link, form_); };
    std::vector<Json> links = agent.at("links");
    if (agent.value("expects_queues", Json()) == false && !form_.is_wide) {
        std::erase_if(links, [](const Json& link) { return text_at(link, "qdisc") == "none"; });
        if (links.empty())
            return "No interface has a queue of its own.\n" + notes_of(agent);
    }
    std::ranges::sort(links, {},
                      [&](const Json& link) { return std::pair(-number_at(link, "price").value_or(-1), name(link)); });
    Row heading = {"LINK", !links.empty() && links[0].contains("load_ratio") ? "LOAD" : "WAIT", "QUEUE", "RATE"};
    if (form_.is_wide)
        heading.insert(heading.end(), {"PRICE", "PEAK"});
    if (form_.is_wide && !links.empty() && links[0].contains("link_id")) {
        heading.emplace_back("ID");
        std::ranges::copy(signal_headings(links[0]), std::back_inserter(heading));
    }
    return table(heading, links, link_histories_, cells, name) + fillers_of(agent.at("links"), form_.most_rows) +
           notes_of(agent);
}

std::string StatusView::connections(const Json& sender)
{
    const auto count = [](const Json& object, const char* key) { return number_at(object, key).value_or(0); };
    const Json& all = sender.at("connections");
    std::string text = fmt::format("{} connections steered, {} competing, {} without a price\n", count(all, "steered"),
                                   count(all, "competing"), count(all, "unpriced"));
    if (sender.at("jump_start") == true)
        text += fmt::format("{} jump starts, of which {} met a loss\n", count(sender, "jump_starts"),
                            count(sender, "failed_jump_starts"));
    if (sender.contains("adopt"))
        text += fmt::format("{} adopted now; {} adoptions in all, among {} connections\n",
                            count(sender["adopt"], "adopted"), count(sender["adopt"], "adoptions"),
                            count(sender["adopt"], "opened"));
    return text + notes_of(sender);
}

std::string StatusView::notes(const Json& receiver)
{
    return notes_of(receiver, true);
}

std::string StatusView::paths(const Json& receiver)
{
    if (receiver.at("paths").empty())
        return "No paths.\n" + notes(receiver);
    const auto name = place_words;
    const auto cells = [&](const Json& path) {
        return form_.is_wide ? rows_of_path(name(path), path, form_.most_rows)
                             : std::vector<Row>{short_row(name(path), path)};
    };
    const Json& first = receiver.at("paths").at(0);
    const Row signals = signal_headings(first);
    const Row heading =
        form_.is_wide
            ? with_signals({"PATH", "WAIT", "LOSS", "CE", "MEASURED", first.contains("load_ratio") ? "LOAD" : "MARKED",
                            "MEAN", "P50", "P90", "P99", "PRICE", "LOWER", "UPPER", "PACKETS", "STATE"},
                           signals, signals.size())
            : Row{"PATH", "WAIT", "P99", "LOSS", "WHERE", "LIMITED BY"};
    std::string text = table(heading, receiver.at("paths"), path_histories_, cells, name);
    if (const auto hidden = number_at(receiver, "hidden_paths"); hidden > 0)
        text += fmt::format("{} more paths are not listed\n", *hidden);
    return text + notes_of(receiver, form_.is_wide);
}

} // namespace pricemark
