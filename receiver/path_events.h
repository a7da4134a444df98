#pragma once

#include <map>

#include "common/past/past.h"
#include "receiver/answer/path_report.h"

namespace pricemark {

/// Tells the Past of one path: its wait, and the bottleneck of each event.
class PathEvents {
public:
    /// The shortest span over which a measured delay is more than the noise of its clocks.
    static constexpr Seconds period = 100ms;

    [[nodiscard]] bool is_due(Seconds time) const { return time - read_at_ >= period; }
    /// Whether the next report should have its bottleneck, which takes long to find.
    [[nodiscard]] bool wants_bottleneck(Seconds time) const { return is_queued_ && time - searched_at_ >= 3 * period; }
    void add(const PathReport& report, const Trail& trail, const pm_measures& measures,
             const EstimationSettings& settings, Seconds time, Past& past);

private:
    using Place = std::optional<std::uint16_t>; ///< a link's id; without one, a link with no agent

    /// An event, or a part of one.
    struct Episode {
        Seconds peak{};
        bool is_lower_bound = false;
        std::map<Place, Seconds> blamed = {};
        Seconds first_blame{INFINITY};
        Seconds last_blame{-INFINITY};

        void add(const Episode& later);
        [[nodiscard]] bool is_lasting() const { return last_blame - first_blame >= Events::gap; }
        [[nodiscard]] Bottleneck bottleneck() const;
        [[nodiscard]] Json details(const PathReport& report, const Names& names) const;
    };

    void follow_bottleneck(const PathReport& report, const Episode& newest, const Names& names, Past& past);

    std::optional<pm_measures> before_;
    Seconds read_at_{};
    Seconds searched_at_{};
    bool is_queued_ = false;
    Episode settled_; ///< the present event, until its bottleneck was last named,
    Episode since_;   ///< and from then on
};

} // namespace pricemark
