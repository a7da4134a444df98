#pragma once

#include <map>

#include "common/past/past.h"
#include "receiver/answer/path_report.h"

namespace pricemark {

/// Tells the Past of one path: its wait, and the bottleneck of each event. It is small and quick while that is calm.
class PathEvents {
public:
    static constexpr Seconds period = Measures::period;

    /// What is known of the path at the end of a span.
    struct Reading {
        Seconds time;
        Seconds span;
        const Measures* measures;          ///< null if it has none. Their clock has `time` too
        bool is_exported;                  ///< only then does it have a history when calm
        std::optional<MarkedDelay> marked; ///< if it had a sample in the span
        std::optional<Bottleneck> bottleneck = {};
        Subject subject = Subject::path;
        std::optional<Seconds> down_since = {};
    };
    struct Name {
        std::string src;
        std::string dst;
        std::string peer = {};
    };

    /// Whether the next reading should have its bottleneck, which takes long to find.
    [[nodiscard]] bool wants_bottleneck(Seconds time) const
    {
        return present_ && time - present_->searched_at >= 3 * period && present_->is_queued;
    }
    /// Whether it has nothing to remember.
    [[nodiscard]] bool is_blank() const { return !present_; }
    void add(const Reading& reading, const std::function<Name()>& name, const EstimationSettings& settings, Past& past);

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
    };

    /// Kept while the Past hears of the path.
    struct Present {
        Name name;
        std::string key;
        Measures::Totals totals; ///< by the last reading
        Seconds queued_at{-INFINITY};
        Seconds searched_at{};
        bool is_queued = false;
        Episode settled = {}; ///< the present event, until its bottleneck was last named,
        Episode since = {};   ///< and from then on

        void follow_bottleneck(const Episode& newest, bool begins, const Names& names, Past& past);
        [[nodiscard]] Json place(const Names& names) const;
        [[nodiscard]] Json details(const Episode& episode, const Names& names) const;
    };

    std::unique_ptr<Present> present_;
};

} // namespace pricemark
