#pragma once

#include "tools/analyze/estimators.h"
#include "tools/analyze/point.h"
#include "tools/analyze/summary.h"

namespace pricemark {

/// A path in a capture.
struct CapturedPath {
    /// Where its packets were last seen. If they leave by several points, the worst speaks, and the counts are of
    /// all.
    PathReport whole;
    std::vector<std::pair<Point, PathReport>>
        points;                ///< in the order that packets pass them; empty for one plain point
    bool is_in_tunnel = false; ///< at every point
    Seconds start{};           ///< since that of the capture
    Seconds duration{};
    Json events = Json::array();

    [[nodiscard]] Json json(const EstimationSettings& settings, const InterfaceNames& names) const;
};

/// One pair of hosts, with an estimate for each point where its packets are seen.
class SeenPath : NonCopyable {
public:
    static constexpr std::size_t max_points = 32;
    using Time = std::chrono::nanoseconds;

    struct View {
        Point point;
        Estimators::Path path;
        Time last = Time::min();           ///< of a packet
        Time shift{};                      ///< which keeps its clock going forward
        std::unique_ptr<PathReport> ahead; ///< from before the capture went back in time,
        Time ahead_at{};                   ///< from this
        std::uint64_t packets = 0;
        std::uint64_t passed_on = 0; ///< of those, seen again at another point
        std::uint8_t ttl = 0;        ///< of the last packet
        bool has_two_ttls = false;
    };

    /// Null if there is none and `may_add` is false, or there are too many.
    View* view_for(const pm_packet& packet, Point point, bool may_add, std::uint64_t path_hash, Sightings& sightings);
    [[nodiscard]] std::size_t size() const { return views_.size(); }
    [[nodiscard]] bool has_marks() const;
    /// It must have a view. It is as of the last packet in time; or with `as_read`, as of the last one read.
    [[nodiscard]] CapturedPath report(const pm_path_key& key, const Estimators& estimators, Seconds current_for,
                                      bool as_read = false) const;

    std::optional<std::int64_t> last_step; ///< of the points over time
    Summary summary;

private:
    View* find(const Point& point, bool may_add);
    void split_by_ttl(View& view, std::uint8_t earlier_ttl);

    std::vector<std::unique_ptr<View>> views_;
};

} // namespace pricemark
