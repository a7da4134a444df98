#include "tools/status/signal_text.h"

#include <fmt/core.h>

#include "common/past/present.h"
#include "common/protocol/names.h"
#include "common/text/strings.h"
#include "common/text/units.h"

namespace pricemark {
namespace {

struct Column {
    const char* key;
    const char* heading;
};

constexpr std::array columns = {Column{"spare", "SPARE"}, Column{"loss", "DROPPED"},
                                Column{"bottleneck", "BOTTLENECK"}};

std::string cell_of(std::string_view key, const Json& signal)
{
    const std::string state = printable(signal.value("state", ""));
    if (state == "named")
        return with_name(printable(signal.value("link_name", "")), "link " + signal.at("link_id").dump());
    if (key == "bottleneck")
        return state == "tied" ? "two or more" : state;
    const Json value = signal.value("value", Json());
    if (!value.is_number())
        return state == "unknown" ? state : "-";
    return (key == "spare" ? to_string(BitRate::of(value.get<double>(), 1s)) : percent_text(value.get<double>())) +
           age_remark(signal);
}

template <typename Make>
std::vector<std::string> for_each_column(const Json& entry, Make make)
{
    const Json signals = entry.value("signals", Json::object());
    std::vector<std::string> cells;
    for (const Column& column : columns)
        if (signals.contains(column.key))
            cells.push_back(make(column, cell_of(column.key, signals.at(column.key))));
    return cells;
}

} // namespace

std::string age_remark(const Json& entry)
{
    const Json age = entry.value("age_seconds", Json());
    return age.is_number() && age > present_seconds ? fmt::format(" ({:.0f} s old)", age.get<double>()) : "";
}

std::vector<std::string> signal_headings(const Json& entry)
{
    return for_each_column(entry, [](const Column& column, const std::string&) { return column.heading; });
}

std::vector<std::string> signal_cells(const Json& entry)
{
    return for_each_column(entry, [](const Column&, const std::string& cell) { return cell; });
}

std::string signal_words(const Json& entry)
{
    const auto word = [](const Column& column, const std::string& cell) {
        return fmt::format(" {}={}", column.key, cell);
    };
    return join(for_each_column(entry, word), "");
}

} // namespace pricemark
