#pragma once

#include "bpf/receiver/measures/connection.h"
#include "receiver/measures/meter.h"

namespace pricemark {

/// The table for bpf/receiver/measures/connection.h outside the kernel, and the Meter that gets its notes.
class Connections : NonCopyable {
public:
    using Time = std::chrono::microseconds;

    /// Frames are a little out of order in any capture. A longer step back starts another, as `mergecap -a` joins them.
    static constexpr Time most_disorder = 1s;

    Connections(const EstimationSettings& settings, std::size_t most_paths);

    /// For every packet, of any kind, before add().
    void pass(Time time);
    /// The segment needs its timing, segments, place, ecn and passage.
    void add(const pm_flow_key& key, const pm_transport& transport, pm_segment segment);
    /// Takes the counts that no note has had yet.
    void finish();

    /// As Meter::on_far_note.
    void tell_of_far_notes(std::function<void(const pm_note&, const Leg&)> tell)
    {
        meter_.on_far_note = std::move(tell);
    }

    [[nodiscard]] const Meter& meter() const { return meter_; }
    /// That of the last packet, on the Meter's clock.
    [[nodiscard]] Seconds time() const { return time_; }

private:
    std::vector<pm_connection_set> sets_;
    Meter meter_;
    Time time_{};
    Time began_at_ = Time::max();
    Time shift_{}; ///< which keeps it going forward
    std::uint64_t seed_ = 0;
    double packets_ = 0;
};

} // namespace pricemark
