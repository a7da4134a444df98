#pragma once

#include <functional>
#include <map>

#include "common/protocol/scope.h"
#include "receiver/answer/ecn_advice.h"
#include "tools/analyze/link_layer.h"
#include "tools/analyze/seen_path.h"

namespace pricemark {

struct AnalysisSettings {
    EstimationSettings estimation;
    Scope scope;
    unsigned max_paths = 100'000;
    unsigned mtu = 1500;   ///< a longer packet counts as several segments
    Seconds every = 100ms; ///< between points over time
};

/// The receiver's estimates, from captured frames.
class Analysis {
public:
    /// Gets a path's estimate now and then, with the time since the first frame.
    using Watcher = std::function<void(Seconds, const PathReport&)>;

    /// The settings must outlive this.
    explicit Analysis(const AnalysisSettings& settings, Watcher watcher = {});

    void add(Record record);

    [[nodiscard]] std::uint64_t frames() const { return frames_; }
    /// IP packets, by the codepoint of their outermost header.
    [[nodiscard]] const auto& codepoints() const { return codepoints_; }
    /// The other frames, by what they are.
    [[nodiscard]] std::map<std::string, std::uint64_t> unparsed() const;
    /// Whether there were frames, and all of link types that we do not read.
    [[nodiscard]] bool has_only_foreign_frames() const;
    /// Copies from a mirror in which no IP packet could be read.
    [[nodiscard]] std::uint64_t unreadable_copies() const { return unreadable_copies_; }
    /// What became of the IP packets, as the live receiver counts it.
    [[nodiscard]] const pm_receiver_cpu& counters() const { return estimators_.counters; }
    [[nodiscard]] EcnEvidence ecn_evidence() const;
    /// Returns the paths worst first, and those in tunnels after all others. Their marks are as of their last packet.
    [[nodiscard]] std::vector<CapturedPath> finish();

private:
    using Time = SeenPath::Time;

    /// Returns whether the packet is no more than a mirror's wrapping.
    bool read_inside(const pm_packet& outer, const Wrapped& wrapped, Point point, Time time);
    void read(const pm_packet& packet, const Point& point, Time time);
    Estimators::Time time_for(const pm_path_key& key, SeenPath::View& view, Time time) const;
    void watch(const pm_path_key& key, SeenPath& path, Time time) const;

    const AnalysisSettings& settings_;
    Watcher watcher_;
    Estimators estimators_;
    Sightings sightings_;
    Events events_{[](const std::string&) {}};
    ByPath<SeenPath> paths_;
    std::array<std::size_t, PM_MARKED_CLAIM + 1> views_{}; ///< by the claim of their first packet
    Time start_{};
    std::uint64_t frames_ = 0;
    std::array<std::uint64_t, PM_CODEPOINTS> codepoints_{};
    std::map<unsigned, std::uint64_t> unparsed_;
    std::map<int, std::uint64_t> foreign_; ///< by link type
    std::uint64_t unreadable_copies_ = 0;
};

} // namespace pricemark
