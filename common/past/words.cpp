#include "common/past/words.h"

#include <ctime>

#include <fmt/core.h>

#include "common/protocol/names.h"

namespace pricemark {

std::string hosts_words(const Json& entry)
{
    const auto end = [&](const char* address, const char* name) {
        return text_at(entry, address).empty() ? "many hosts"
                                               : with_name(text_at(entry, name), text_at(entry, address));
    };
    return end("src", "src_name") + " -> " + end("dst", "dst_name");
}

std::string flow_words(const Json& flow)
{
    const auto end = [&](const char* address, const char* port) {
        std::string host = text_at(flow, address);
        if (!number_at(flow, port))
            return host;
        return fmt::format("{}:{}", host.find(':') != std::string::npos ? "[" + host + "]" : host,
                           flow.at(port).dump());
    };
    return fmt::format("{} {} -> {}{}", text_at(flow, "protocol"), end("src", "src_port"), end("dst", "dst_port"),
                       number_at(flow, "dscp") > 0 ? " DSCP " + flow.at("dscp").dump() : "");
}

std::string filler_words(const Json& filler)
{
    const std::string note = text_at(filler, "note");
    return fmt::format("{:.0f}% {}{}", 100 * number_at(filler, "share").value_or(0), hosts_words(filler),
                       note.empty() ? "" : " (" + note + ")");
}

std::string fillers_words(const Json& entry, std::size_t most)
{
    std::vector<std::string> all;
    for (const Json& filler : entry.value("fillers", Json()))
        if (all.size() < most)
            all.push_back(filler_words(filler));
    return join(all, ", ");
}

std::string clock_words(double since_1970, const char* form)
{
    const auto time = std::time_t(since_1970);
    std::tm parts{};
    std::array<char, 32> text{};
    localtime_r(&time, &parts);
    return {text.data(), std::strftime(text.data(), text.size(), form, &parts)};
}

std::string peer_words(const Json& path)
{
    return text_at(path, "peer").empty() ? "" : ", peer " + text_at(path, "peer");
}

bool is_of_line(const Json& event)
{
    return event.contains("direction");
}

std::string place_words(const Json& event)
{
    if (event.contains("title"))
        return text_at(event, "title");
    if (const std::string direction = text_at(event, "direction"); is_of_line(event))
        return (event.contains("host") ? text_at(event, "host") + "'s line at " : "the line at ") +
               text_at(event, "dev") + (direction.empty() ? "" : ", " + direction);
    return text_at(event, "dev").empty() ? hosts_words(event) + peer_words(event)
                                         : with_name(text_at(event, "link_name"), text_at(event, "dev"));
}

std::string cause_words(const Json& event)
{
    const Json bottleneck = event.value("bottleneck", Json::object());
    if (bottleneck.contains("title"))
        return "at " + text_at(bottleneck, "title");
    if (number_at(bottleneck, "link_id"))
        return "at " + with_name(text_at(bottleneck, "link_name"), "link " + bottleneck.at("link_id").dump());
    if (text_at(bottleneck, "state") == "elsewhere")
        return "at a link with no agent";
    if (event.value("is_providers", Json()) == true)
        return "while we sent little, so by the provider";
    const std::string fillers = fillers_words(event, 3);
    return fillers.empty() ? "" : "filled by " + fillers;
}

std::string peak_words(const Json& event)
{
    if (text_at(event, "kind") == "outage")
        return "";
    if (const auto loss = number_at(event, "loss_ratio"))
        return percent_text(*loss) + " lost";
    return (event.value("is_lower_bound", Json()) == true ? ">=" : "") +
           to_string(Seconds(number_at(event, "peak_delay_seconds").value_or(0)));
}

std::string event_words(const Json& event)
{
    const std::string cause = cause_words(event);
    if (const std::string kind = text_at(event, "kind"); kind == "outage" || kind == "loss")
        return fmt::format("event: {} {} from {} for {:.1f} s", place_words(event),
                           kind == "loss" ? "had " + peak_words(event) : "was down", clock_words(event.at("start")),
                           event.at("seconds").get<double>());
    return fmt::format("event: {} was queued from {} for {:.1f} s, with a peak of {} and {:.0f} drops{}",
                       place_words(event), clock_words(event.at("start")), event.at("seconds").get<double>(),
                       peak_words(event), number_at(event, "dropped_packets").value_or(0),
                       cause.empty() ? "" : ", " + cause);
}

} // namespace pricemark
