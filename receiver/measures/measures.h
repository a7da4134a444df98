#pragma once

#include "bpf/packet/ecn.h"
#include "receiver/measures/measurement.h"
#include "receiver/measures/spread.h"

namespace pricemark {

/// Sums what a path's connections, or its probes, have told. It keeps the last half minute in slices, which are shorter
/// the newer they are.
class Measures {
public:
    /// The shortest span that it can tell of.
    static constexpr Seconds period = 100ms;

    /// What one of them tells of the time since it last did.
    struct Entry {
        Seconds lasted{};
        std::optional<Queueing> queue = {};
        std::optional<Seconds> round_trip = {};
        std::optional<Seconds> least_round_trip = {};
        double segments = 0;
        double lost = 0;        ///< below 0 for what has turned out to have arrived
        double lost_beyond = 0; ///< of those, after this host
        double bytes = 0;
        std::optional<Limit> limit = {};
        bool is_heard = true; ///< it has had data, or has some waiting
    };

    struct Totals {
        double segments = 0;
        double lost = 0;
        double bytes = 0;
    };

    /// Times may step back a little.
    void add(Seconds time, const Entry& entry);

    /// For a path that was last heard at `end`, by its marks if not by this.
    [[nodiscard]] Measurement until(Seconds end) const;
    /// From its first packet to its last.
    [[nodiscard]] Measurement overall() const;
    /// Over about this long, up to its last round trip; nothing if that was long before `end`.
    [[nodiscard]] std::optional<Queueing> delay(Seconds length, Seconds end) const;
    /// Of the last half minute to a minute.
    [[nodiscard]] WaitSpread spread() const;

    [[nodiscard]] Seconds began_at() const { return began_at_; }
    [[nodiscard]] Seconds heard_at() const { return heard_at_; }
    /// Of the last queue that it was told of.
    [[nodiscard]] Seconds stood_for() const { return stood_for_; }
    [[nodiscard]] double segments() const { return segments_; }
    [[nodiscard]] double lost() const { return lost_; }
    [[nodiscard]] Totals totals() const { return {segments_, lost_, bytes_}; }

    std::array<std::uint64_t, PM_CODEPOINTS> codepoints{};
    Seconds grain{}; ///< of its senders' clocks
    std::uint8_t ttl = 0;
    bool arrives = false; ///< so that it could have marks

private:
    /// Each times the time for which it held.
    struct Queues {
        float lasted = 0;
        float seen = 0;
        float least = 0;
        float most = 0;
        float beyond = 0;
        float by_round_trip = 0;
        Doubt doubt = Doubt::none;

        void add(const Queues& later);
    };

    struct Slice {
        Seconds end{};
        Queues told = {};
        Queues vague = {}; ///< which say no more than that they do not know, and count only if there are no others
        float timed = 0;
        float round_trip = 0; ///< these two times that time
        float least_round_trip = 0;
        float segments = 0;
        float lost = 0;
        float lost_beyond = 0;
        float bytes = 0;
        std::array<float, limit_names.size()> limits{}; ///< by bytes

        void add(const Slice& later);
        [[nodiscard]] std::optional<Queueing> delay() const;
        void fill_in(Measurement& measurement, Seconds length) const;
    };

    /// The slices that end in this span, and the time from the start of the first to `end`.
    [[nodiscard]] std::pair<Slice, Seconds> last(Seconds length, Seconds end) const;
    void thin_out();

    std::vector<Slice> slices_;    ///< oldest first,
    Seconds start_{};              ///< from this time
    Seconds opened_at_ = -endless; ///< the newest
    Slice forgotten_;
    std::array<WaitSpread, 2> spreads_; ///< of this half minute and the last
    Seconds spread_since_{};
    Seconds began_at_{};
    Seconds heard_at_ = -endless;
    Seconds timed_at_ = -endless;
    Seconds stood_for_{};
    Seconds last_trip_{};
    Seconds last_least_trip_{};
    double segments_ = 0;
    double lost_ = 0;
    double bytes_ = 0;
};

} // namespace pricemark
