#include "common/text/status_view.h"

#include <algorithm>
#include <array>

#include <fmt/core.h>

#include "common/mapping.h"
#include "common/text/strings.h"
#include "common/text/table.h"

namespace pricemark {
namespace {

constexpr std::size_t sparkline_length = 30;

std::optional<double> number_at(const Json& entry, const char* key)
{
    const Json value = entry.value(key, Json());
    return value.is_number() ? std::optional(value.get<double>()) : std::nullopt;
}

std::string text_at(const Json& entry, const char* key)
{
    const Json value = entry.value(key, Json());
    return value.is_string() ? printable(value.get<std::string>()) : "";
}

std::string price_at(const Json& entry, const char* key)
{
    const auto price = number_at(entry, key);
    return price ? fmt::format("{:.3f}", *price) : "-";
}

std::string quantity_in(const Json& entry)
{
    if (const auto delay = number_at(entry, "delay_seconds"))
        return FullScale{1, true}.format(*delay);
    const auto ratio = number_at(entry, "load_ratio");
    return ratio ? FullScale{1, false}.format(*ratio) : "-";
}

/// From 0 to 1, or to the highest if a sum goes beyond, so that a steady low price never looks like a high one.
std::string sparkline(const std::deque<std::optional<double>>& history)
{
    constexpr std::array blocks = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    const double top = std::max(std::ranges::max(history).value_or(0), 1.0);
    std::string line;
    for (const auto& price : history)
        line += price ? blocks[std::size_t(std::clamp(*price / top * 8, 0.0, 7.0))] : " ";
    return line;
}

} // namespace

template <typename Cells, typename Key>
std::string StatusView::table(Row heading, std::vector<Json> entries, Histories& histories, Cells cells, Key key,
                              const char* note)
{
    std::ranges::sort(
        entries, {}, [&](const Json& entry) { return std::pair(-number_at(entry, "price").value_or(-1), key(entry)); });
    std::vector<Row> rows = {std::move(heading)};
    std::map<std::string, std::vector<std::string>> notes;
    Histories kept;
    for (const Json& entry : entries) {
        auto& history = kept[key(entry)] = std::move(histories[key(entry)]);
        history.push_back(number_at(entry, "price"));
        if (history.size() > sparkline_length)
            history.pop_front();
        if (rows.size() > most_rows_)
            continue;
        rows.push_back(cells(entry));
        if (sparklines_)
            rows.back().push_back(sparkline(history));
        if (!text_at(entry, note).empty())
            notes[text_at(entry, note)].push_back(key(entry));
    }
    histories = std::move(kept);
    std::string text = format_table(rows);
    if (entries.size() > most_rows_)
        text += fmt::format("and {} more; --top shows them\n", entries.size() - most_rows_);
    for (const auto& [remark, names] : notes)
        text += fmt::format("{}{}: {}\n", names[0],
                            names.size() > 1 ? fmt::format(" and {} more", names.size() - 1) : "", remark);
    return text;
}

std::string StatusView::links(const Json& agent)
{
    const auto name = [](const Json& link) { return text_at(link, "dev"); };
    const auto cells = [&](const Json& link) {
        const auto rate = number_at(link, "rate_bits_per_second");
        return Row{name(link),
                   price_at(link, "price"),
                   quantity_in(link),
                   price_at(link, "peak"),
                   text_at(link, "qdisc").empty() ? "-" : text_at(link, "qdisc"),
                   rate ? to_string(BitRate{*rate}) : "-"};
    };
    return table({"LINK", "PRICE", "MEANS", "PEAK", "QUEUE", "RATE"}, agent.at("links"), link_histories_, cells, name,
                 "problem");
}

std::string StatusView::paths(const Json& receiver)
{
    if (receiver.at("paths").empty())
        return fmt::format("No paths: {}.\n", text_at(receiver, "problem"));
    const auto name = [](const Json& path) { return text_at(path, "src") + " -> " + text_at(path, "dst"); };
    const auto cells = [&](const Json& path) {
        std::string state = text_at(path, "state");
        std::ranges::replace(state, '_', ' ');
        return Row{name(path),
                   price_at(path, "price"),
                   price_at(path, "lower"),
                   price_at(path, "upper"),
                   quantity_in(path),
                   path.at("packets").dump(),
                   state};
    };
    std::string text = table({"PATH", "PRICE", "LOWER", "UPPER", "MEANS", "PACKETS", "STATE"}, receiver.at("paths"),
                             path_histories_, cells, name, "reason");
    if (const auto hidden = number_at(receiver, "hidden_paths"); hidden > 0)
        text += fmt::format("{} more paths are not listed\n", *hidden);
    return text;
}

} // namespace pricemark
