#pragma once

#include <vector>

#include "bpf/receiver/estimators/signals.h"
#include "receiver/marks/counts.h"
#include "receiver/marks/trail.h"

namespace pricemark {

/// The last minute of one path's counts, from readings of those that only go up. It should get one a second or so.
class History {
public:
    static constexpr Seconds span = 60s;

    /// Returns what is new since the last reading. `signals` may be null.
    Counts read(const pm_path& path, const pm_signals* signals, const pm_wire& wire, Clock clock);

    struct Recent {
        Counts counts;
        Seconds span{};
    };
    /// As of the last reading: the whole span, or as little of its end as has this many probes.
    [[nodiscard]] Recent recent(double probes = INFINITY) const;
    /// The last few hundred marks, however old: whether marks are true does not change with time.
    [[nodiscard]] const Counts& evidence() const { return evidence_; }
    [[nodiscard]] const Trail& trail() const { return trail_; }

private:
    struct Slice {
        std::uint32_t start; ///< a tick
        Counts counts;
    };
    struct Reading {
        std::uint32_t added_at = 0;
        pm_bands bands{};
        std::array<pm_band, PM_BANDS> halves{};
        std::uint32_t halves_since = 0;
        std::uint64_t segments = 0;
        std::uint64_t marked_segments = 0;
    };

    static Counts between(const Reading& before, const Reading& after);

    std::optional<Reading> last_;
    Clock clock_;
    std::vector<Slice> slices_; ///< oldest first
    Counts evidence_;
    Trail trail_;
};

} // namespace pricemark
