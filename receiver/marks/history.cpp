#include "receiver/marks/history.h"

#include <algorithm>
#include <cmath>

#include "receiver/marks/estimate.h"

namespace pricemark {

Counts History::between(const Reading& before, const Reading& after)
{
    // A count can step back a little, where two CPUs have raced to raise it.
    const auto rise = []<typename Count>(Count from, Count to) { return float(std::make_signed_t<Count>(to - from)); };
    Counts counts;
    for (std::size_t i = 0; i < PM_BANDS; i++) {
        counts.bands[i] = {rise(before.bands.of[i].asked, after.bands.of[i].asked),
                           rise(before.bands.of[i].marked, after.bands.of[i].marked),
                           rise(before.halves[i].asked, after.halves[i].asked),
                           rise(before.halves[i].marked, after.halves[i].marked)};
    }
    for (const bool marked : {false, true}) {
        counts.answers[marked] = rise(before.bands.answers[marked], after.bands.answers[marked]);
        counts.thresholds[marked] = rise(before.bands.thresholds[marked], after.bands.thresholds[marked]) / 256;
    }
    counts.blind = rise(before.bands.blind, after.bands.blind);
    counts.flips = rise(before.bands.flips, after.bands.flips);
    // Bands wrap if they are read too seldom. The questions to half of the ids fill the lowest ones far sooner.
    const double asked = rise(before.bands.asked, after.bands.asked);
    if (std::abs(asked - counts.total().asked) > 0x8000)
        counts = {};
    if (asked > 0x10000)
        for (Counts::Band& band : counts.bands)
            band.half_asked = band.half_marked = 0;
    counts.segments = double(after.segments - before.segments);
    counts.marked_segments = double(after.marked_segments - before.marked_segments);
    return counts;
}

Counts History::read(const pm_path& path, const pm_signals* signals, const pm_wire& wire, Clock clock)
{
    constexpr Seconds slice_length = 5s;
    constexpr double marks_as_evidence = 256;
    const auto& codepoints = path.marks.codepoints;
    if (!last_ || last_->added_at != path.added_at) {
        *this = {};
        last_ = {.added_at = path.added_at};
        clock_ = {path.added_at, clock.tick};
    }
    trail_.read(path, clock);
    if (path.marks.samples == 0)
        return {};
    Reading reading = {
        path.added_at,        path.bands, last_->halves, last_->halves_since, codepoints[PM_ECT0] + codepoints[PM_ECT1],
        codepoints[wire.mark]};
    if (signals != nullptr) {
        std::ranges::copy(signals->halves, reading.halves.begin());
        reading.halves_since = signals->started_at;
        if (reading.halves_since != last_->halves_since) // they have started afresh, or are left from an earlier path
            last_->halves = std::int32_t(signals->started_at - clock_.now) >= 0 ? Reading().halves : reading.halves;
    }
    Counts fresh = between(*last_, reading);
    if (wire.rule == PM_RULE_DMTM && fresh.probes() > 0)
        fresh.highest = highest_mark(path.marks.gauge);

    if (slices_.empty() || clock_.since(slices_.back().start) >= slice_length)
        slices_.push_back({clock_.now, {}});
    slices_.back().counts.add(fresh);
    // The newest stays in any case, since a path may be read for the first time when it is older than the span.
    while (slices_.size() > 1 && clock.since(slices_.front().start) > span)
        slices_.erase(slices_.begin());

    const double rarer = std::ranges::min(evidence_.answers);
    Counts evidence = fresh;
    evidence.add(evidence_, marks_as_evidence / std::max(rarer, marks_as_evidence));
    evidence_ = evidence;
    for (Counts::Band& band : evidence_.bands)
        band.half_asked = band.half_marked = 0;
    last_ = reading;
    clock_ = clock;
    return fresh;
}

History::Recent History::recent(double probes) const
{
    Recent recent;
    for (auto slice = slices_.rbegin(); slice != slices_.rend() && recent.counts.probes() < probes; ++slice) {
        recent.counts.add(slice->counts);
        recent.span = clock_.since(slice->start);
    }
    return recent;
}

} // namespace pricemark
