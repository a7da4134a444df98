#pragma once

#include <map>

#include "common/past/past.h"
#include "receiver/answer/path_report.h"

namespace pricemark {

/// Tells the Past of one path: its delay as the marks or TCP give it, and the bottleneck of each event.
class PathEvents {
public:
    /// The shortest span over which a measured delay is more than the noise of its clocks.
    static constexpr Seconds period = 100ms;

    [[nodiscard]] bool is_due(Seconds time) const { return time - read_at_ >= period; }
    /// Whether the next report should have its bottleneck, which takes long to find.
    [[nodiscard]] bool wants_bottleneck(Seconds time) const { return is_queued_ && time - searched_at_ >= 3 * period; }
    void add(const PathReport& report, const pm_measures& measures, const SharedSettings& shared, Seconds event_delay,
             Seconds time, Past& past);

private:
    [[nodiscard]] Json details(const PathReport& report) const;

    std::optional<pm_measures> before_;
    Seconds read_at_{};
    Seconds searched_at_{};
    bool is_queued_ = false;
    // Of its present event:
    Seconds peak_{};
    bool is_lower_bound_ = false;
    std::map<std::optional<std::uint16_t>, Seconds> blamed_; ///< by link id; without one, a link with no agent
};

} // namespace pricemark
