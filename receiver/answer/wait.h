#pragma once

#include "receiver/marks/estimate.h"
#include "receiver/measures/measures.h"

namespace pricemark {

/// The delay that a path's marks give.
struct MarkedDelay {
    Seconds delay{};
    Seconds least{}; ///< that they prove
    Seconds peak{};  ///< above the delay, if that is a mean
    bool is_mean = false;
    bool is_at_full_scale = false;

    /// Nothing unless it has a price that stands for a time.
    static std::optional<MarkedDelay> of(const Estimate& estimate, const SharedSettings& shared);
    /// From a path's pooled marks alone, and nothing for a calm one. Only another needs its signals, which may be null.
    static std::optional<MarkedDelay> at_a_glance(const pm_marks& marks,
                                                  const std::function<std::shared_ptr<const pm_signals>()>& signals,
                                                  const EstimationSettings& settings, Clock clock);
};

/// The one answer to "how slow is this path?". Everything that shows a path's delay, or acts on it, takes it from here.
///
/// Each witness sees only a part, and so gives a range. Marks give no upper end, since a link may have no agent. A path
/// is slow if some lower end reaches the event delay, and calm if an upper end is below it. Not seeing is never calm.
struct Wait {
    enum class Verdict { unknown, calm, slow };
    enum class Source { marks, one_way, round_trip };
    static constexpr std::array verdict_names = {"unknown", "calm", "slow"};

    Verdict verdict = Verdict::unknown;
    FixedTrouble why_unknown = {};    ///< empty with any other verdict
    std::optional<Seconds> seen = {}; ///< the most that any witness shows, however little that says
    Seconds most{INFINITY};
    Source source = Source::marks;

    // Where it is, if the marks can tell.
    std::optional<std::uint16_t> link_id = {};
    bool is_elsewhere = false;  ///< mostly at a link with no agent
    bool is_all_marked = false; ///< so that the marks' percentiles are the path's

    // For its text.
    Measurement beside = {};
    std::optional<std::pair<Seconds, Seconds>> lasted = {}; ///< in a capture: for how long it was slow, and of how long

    static Wait of(const std::optional<MarkedDelay>& marks, const std::optional<Queueing>& measured,
                   Seconds event_delay);

    /// Of the short span that ends then. `measures` may be null.
    static Wait of_moment(const std::optional<MarkedDelay>& marks, const Measures* measures, Seconds time, Seconds span,
                          Seconds event_delay);

    /// The figure to show. A path that is not known to be calm never gets one that looks so.
    [[nodiscard]] std::optional<Seconds> seconds() const;
    [[nodiscard]] bool is_lower_bound() const { return seen && most > *seen + slack_for(*seen); }
    [[nodiscard]] std::string text() const;
    [[nodiscard]] Json json() const;
};

} // namespace pricemark
