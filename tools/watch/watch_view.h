#pragma once

#include "common/text/json.h"

namespace pricemark {

/// What `watch` knows, from the status of its agent and receiver: `lines`, `links`, `paths` and `events`, with no
/// prices.
Json watched(const Json& agent, const Json& receiver, Json events, const Json& lines = Json::array());
std::string watch_text(const Json& seen, std::size_t most_rows);

} // namespace pricemark
