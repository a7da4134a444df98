#pragma once

#include <optional>

#include <nlohmann/json.hpp>

namespace pricemark {

/// Keeps its keys in the order they were written.
using Json = nlohmann::ordered_json;

/// What is unknown is null, never 0.
template <typename Value>
Json or_null(const std::optional<Value>& value)
{
    return value ? Json(*value) : Json(nullptr);
}

} // namespace pricemark
