// The present in words: a path's `wait`, and the state of all paths and links. words.h has the same for events.
#pragma once

#include <functional>

#include "common/text/json.h"

namespace pricemark {

/// A figure that is older than this is said to be.
inline constexpr double present_seconds = 2;

/// Whether it is slow or calm.
bool is_known(const Json& path);
/// Such as "62.0 ms", ">=62.0 ms" or "unknown".
std::string wait_words(const Json& path);
/// The link at which it waits; empty if that is not known.
std::string where_words(const Json& path);
/// The slowest of the present paths, or null. So that it does not swap among those that are about as slow, it is the
/// one of them with the least `order`, and then the first by its addresses.
const Json* steadily_worst(const Json& paths, const std::function<int(const Json&)>& order = {});
/// One sentence on the present, from the daemons' /status. Either may be null.
std::string headline(const Json& agent, const Json& receiver, const Json& lines = Json::array());

} // namespace pricemark
