#pragma once

#include <optional>

#include <nlohmann/json.hpp>

#include "common/text/strings.h"

namespace pricemark {

/// Keeps its keys in the order they were written.
using Json = nlohmann::ordered_json;

/// What is unknown is null, never 0.
template <typename Value>
Json or_null(const std::optional<Value>& value)
{
    return value ? Json(*value) : Json(nullptr);
}

inline std::optional<double> number_at(const Json& entry, const char* key)
{
    const auto found = entry.find(key);
    return found != entry.end() && found->is_number() ? std::optional(found->get<double>()) : std::nullopt;
}

/// Printable; empty if there is none.
inline std::string text_at(const Json& entry, const char* key)
{
    const auto found = entry.find(key);
    return found != entry.end() && found->is_string() ? printable(found->get<std::string>()) : "";
}

/// For text of any bytes, which JSON cannot hold as it is.
inline Json printable_list(const std::vector<std::string>& texts)
{
    Json list = Json::array();
    for (const std::string& text : texts)
        list.push_back(printable(text));
    return list;
}

} // namespace pricemark
