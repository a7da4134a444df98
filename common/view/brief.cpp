#include "common/view/brief.h"

#include <algorithm>

#include <fmt/core.h>

namespace pricemark {
namespace {

constexpr std::size_t longest_text = 400;

/// A shape has a sample of each field's type. A list in it has the shape of its items and their greatest number. What
/// does not fit is left out, but a list or an object is always there, and `direction` may be null.
Json in_shape(const Json& value, const Json& shape)
{
    if (shape.is_array()) {
        Json list = Json::array();
        for (std::size_t i = 0; value.is_array() && i < std::min(value.size(), shape[1].get<std::size_t>()); i++)
            list.push_back(in_shape(value[i], shape[0]));
        return list;
    }
    if (shape.is_string() && value.is_string()) {
        const auto& text = value.get_ref<const std::string&>();
        const bool is_plain = text.size() <= longest_text &&
                              std::ranges::all_of(text, [](char each) { return each >= ' ' && each <= '~'; });
        return is_plain ? text : printable(std::string_view(text).substr(0, longest_text));
    }
    if (!shape.is_object()) {
        constexpr double largest = 1e16; // so that sums and conversions are defined
        const bool fits = shape.is_number() ? value.is_number() && std::abs(value.get<double>()) < largest
                                            : shape.is_boolean() && value.is_boolean();
        return fits ? value : Json();
    }
    static const Json nothing;
    Json object = Json::object();
    auto& fields = object.get_ref<Json::object_t&>();
    fields.reserve(std::min(value.size() + 1, shape.size())); // growing would copy them all
    for (const auto& [key, of_field] : shape.get_ref<const Json::object_t&>()) {
        const auto found = value.find(key);
        if (Json field = in_shape(found != value.end() ? *found : nothing, of_field);
            !field.is_null() || (key == "direction" && found != value.end()))
            fields.emplace_back(key, std::move(field));
    }
    return object;
}

const Json& shapes()
{
    static const Json all = [] {
        const std::string hosts = R"("src": "", "dst": "", "src_name": "", "dst_name": "")";
        const std::string fillers = fmt::format(
            R"("fillers": [{{{}, "share": 0, "note": "", "example": {{"protocol": "", "src_port": 0, "dst_port": 0}}}}, 3])",
            hosts);
        const std::string wait = R"("wait": {"seconds": 0, "verdict": "", "is_lower_bound": true, "link_id": 0,
                                             "link_name": "", "is_elsewhere": true, "text": ""})";
        const std::string side = fmt::format(
            R"({{{}, "bits_per_second": 0, {}, "shaper": {{"bits_per_second": 0, "qdisc": "", "text": ""}}}})", wait,
            fillers);
        const std::string event = fmt::format(
            R"({{"id": 0, "kind": "", "start": 0, "seconds": 0, "is_ongoing": true, "dev": "", "direction": "", {}, "peer": "",
                "link_id": 0, "link_name": "", "peak_delay_seconds": 0, "is_lower_bound": true, "loss_ratio": 0,
                "dropped_packets": 0, "is_providers": true, {}, "bottleneck": {{"state": "", "link_id": 0, "link_name": ""}}}})",
            hosts, fillers);
        return Json::parse(fmt::format(
            R"({{"status": {{
                "role": "", "version": "", "host": "", "instance": 0, "time": 0, "scheme": "", "fingerprint": "",
                "event_delay_seconds": 0, "expects_queues": true, "is_stored": true, "hidden_paths": 0,
                "interfaces": [{{"dev": "", "address": "", "length": 0}}, 64],
                "troubles": [{{"cause": "", "text": "", "remedy": "", "is_minor": true}}, 8],
                "lines": [{{"dev": "", "is_down": true, "is_providers": true, "far_hosts": 0, {0}, "up": {1}, "down": {1},
                            "pings": [{{"host": "", "answers": true}}, 8]}}, 8],
                "links": [{{"dev": "", "link_id": 0, "link_name": "", "qdisc": "", "problem": "", "price": 0, "delay_seconds": 0,
                            "load_ratio": 0, "rate_bits_per_second": 0, "sent_bits_per_second": 0, {2}}}, 100],
                "paths": [{{{3}, "peer": "", "peer_state": "", "age_seconds": 0, {0},
                            "measured": {{"loss_ratio": 0, "bits_per_second": 0, "finding": ""}}}}, 100],
                "events": [{4}, 10]}},
              "events": {{"time": 0, "events": [{4}, 1000]}},
              "history": {{"start": 0, "step_seconds": 0, "mean_delay_seconds": [0, 400], "peak_delay_seconds": [0, 400],
                           "loss_ratio": [0, 400], "bits_per_second": [0, 400], "shaper_bits_per_second": [0, 400],
                           "down_ratio": [0, 400], "ran_ratio": [0, 400]}}}})",
            wait, side, fillers, hosts, event));
    }();
    return all;
}

void drop_untimed(Json& events)
{
    std::erase_if(events.get_ref<Json::array_t&>(), [](const Json& event) {
        constexpr double far_future = 1e11;
        return !(number_at(event, "start") >= 0) || number_at(event, "start") > far_future ||
               !event.contains("seconds");
    });
}

} // namespace

Json flattened(Json status)
{
    Json flat = Json::object();
    Json troubles = Json::array();
    const auto take = [&](Json& part) {
        if (!part.is_object())
            return;
        for (auto& [key, value] : part.get_ref<Json::object_t&>())
            if (key == "troubles" && value.is_array())
                troubles.insert(troubles.begin(), value.begin(), value.end());
            else if (key != "agent" && key != "receiver")
                flat[key] = std::move(value);
    };
    flat.get_ref<Json::object_t&>().reserve(64);
    for (const char* role : {"agent", "receiver"})
        if (status.contains(role))
            take(status[role]);
    take(status);
    flat["troubles"] = std::move(troubles);
    for (const char* list : {"lines", "links", "paths", "events", "interfaces"})
        if (!flat[list].is_array())
            flat[list] = Json::array();
    auto& links = flat["links"].get_ref<Json::array_t&>();
    if (flat.value("expects_queues", Json()) == false)
        std::erase_if(links, [](const Json& link) { return text_at(link, "qdisc") == "none"; });
    std::ranges::sort(links, std::greater(), [](const Json& link) {
        return std::pair(number_at(link, "delay_seconds"), number_at(link, "price"));
    });
    return flat;
}

Json brief_of(const Json& flat)
{
    Json brief = in_shape(flat, shapes().at("status"));
    brief["hidden_paths"] = std::max(number_at(brief, "hidden_paths").value_or(0), 0.0) +
                            double(flat.at("paths").size() - brief["paths"].size());
    drop_untimed(brief["events"]);
    return brief;
}

Json brief_events(const Json& page)
{
    Json brief = in_shape(page, shapes().at("events"));
    drop_untimed(brief["events"]);
    return brief;
}

Json brief_history(const Json& page)
{
    return in_shape(page, shapes().at("history"));
}

Json parse_warily(std::string_view text)
{
    constexpr std::size_t deepest = 16;
    constexpr unsigned most_fields = 100; // of one object, since each is sought among those before it
    constexpr unsigned most_values = 400'000;
    std::vector<unsigned> fields;
    unsigned values = 0;
    for (std::size_t i = 0; i < text.size(); i++) {
        if (text[i] == '"')
            for (i++; i < text.size() && text[i] != '"'; i++)
                i += std::size_t(text[i] == '\\');
        else if (text[i] == '{' || text[i] == '[')
            fields.push_back(0);
        else if ((text[i] == '}' || text[i] == ']') && !fields.empty())
            fields.pop_back();
        else if ((text[i] == ':' && !fields.empty() && ++fields.back() > most_fields) ||
                 (text[i] == ',' && ++values > most_values))
            return nullptr;
        if (fields.size() > deepest)
            return nullptr;
    }
    Json parsed = Json::parse(text, nullptr, false);
    return parsed.is_object() ? std::move(parsed) : Json();
}

} // namespace pricemark
