// A daemon's status in the form in which those of many are joined.
#pragma once

#include "common/text/json.h"

namespace pricemark {

/// That of any role, with its `lines`, `links`, `paths`, `troubles` and `events` at the top.
Json flattened(Json status);

/// Only what a view of many daemons needs of that: known fields of the right types, short texts, and the worst hundred
/// links and paths. Whatever it is given, the result is small and safe to read.
Json brief_of(const Json& flat);
/// Likewise for the answer to /events, and for that to /history.
Json brief_events(const Json& page);
Json brief_history(const Json& page);

/// Parses what another host has sent. It is null unless that is JSON which takes little time and memory.
Json parse_warily(std::string_view text);

} // namespace pricemark
