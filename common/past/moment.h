#pragma once

#include <optional>

#include "common/text/units.h"

namespace pricemark {

/// One reading of a link or a path.
struct Moment {
    Seconds time{};
    Seconds span{};                    ///< since the reading before
    std::optional<Seconds> delay = {}; ///< absent if it is not known
    Seconds peak{};                    ///< above the delay, if that is a mean
    double drops = 0;
    bool is_queued = false; ///< whether it belongs to an event
    Seconds lag{};          ///< by which a queue shows later than it came
};

/// A time on the monotonic clock, in seconds since 1970 as the wall clock has it now.
inline double wall_time(Seconds time)
{
    return Seconds(time - now() + std::chrono::system_clock::now().time_since_epoch()).count();
}

} // namespace pricemark
