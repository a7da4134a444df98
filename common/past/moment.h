#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "common/text/units.h"

namespace pricemark {

/// What a series of readings is of.
enum class Subject : std::uint8_t { path, link, to_peer, from_peer, line, daemon };
inline constexpr std::array subject_names = {"path", "link", "to_peer", "from_peer", "line", "daemon"};

/// Ends the name of the series whose rate is a shaper's, after that of a line's direction.
inline constexpr const char* shaper_suffix = " shaper";

inline Subject subject_named(std::string_view name)
{
    const auto* found = std::ranges::find(subject_names, name);
    return found != subject_names.end() ? Subject(found - subject_names.begin()) : Subject::path;
}

/// Where only so many can be kept, each counts as if its wait were this much longer.
inline Seconds head_start_of(Subject subject)
{
    return subject >= Subject::line ? 1h : subject == Subject::path ? 0ms : 10ms;
}

/// One reading of a line, a link or a path.
struct Moment {
    Seconds time{};
    Seconds span{};                    ///< since the reading before
    std::optional<Seconds> delay = {}; ///< absent if it is not known
    Seconds peak{};                    ///< above the delay, if that is a mean
    double drops = 0;                  ///< below 0 for what has turned out to have arrived
    bool is_queued = false;            ///< whether it belongs to an event
    Seconds lag{};                     ///< by which a queue shows later than it came
    Subject subject = Subject::path;
    double packets = 0; ///< whose fate is known, the drops among them
    double bytes = 0;
    std::optional<Seconds> down_since = {};
};

/// A time on the monotonic clock, in seconds since 1970 as the wall clock has it now.
inline double wall_time(Seconds time)
{
    return Seconds(time - now() + std::chrono::system_clock::now().time_since_epoch()).count();
}

} // namespace pricemark
