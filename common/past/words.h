#pragma once

#include "common/text/json.h"

// The JSON of events and fillers in words, for the log and for terminals.
namespace pricemark {

/// As in "backup (10.0.0.5) -> 10.1.0.9". A filler's end that is null is "many hosts".
std::string hosts_words(const Json& entry);
/// As in "tcp 10.0.0.1:40000 -> 10.0.0.2:443".
std::string flow_words(const Json& flow);
/// As in "92% backup (10.0.0.5) -> 10.1.0.9", with any note.
std::string filler_words(const Json& filler);
/// The first few of an entry's `fillers`; empty if it has none.
std::string fillers_words(const Json& entry, std::size_t most);

/// In the local time zone, as in "2026-03-01 14:02:11".
std::string clock_words(double since_1970, const char* form = "%F %T");
bool is_of_line(const Json& event);
/// An event's line, link or path.
std::string place_words(const Json& event);
/// Its fillers or its bottleneck; empty if neither is known.
std::string cause_words(const Json& event);
/// A queue's longest wait, or a share of loss; empty for an outage.
std::string peak_words(const Json& event);
/// All of it in a sentence.
std::string event_words(const Json& event);
/// Such as ", peer gw2@EF", for the path of a peer or its event; else nothing.
std::string peer_words(const Json& path);

} // namespace pricemark
