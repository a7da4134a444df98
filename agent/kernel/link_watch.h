#pragma once

#include "agent/kernel/marker.h"
#include "agent/queues/layout.h"

namespace pricemark {

/// One link's entry in the QueueMaps, and the programs that work on it, for as long as this lives.
class LinkWatch : NonCopyable {
public:
    /// `jobs` is of enum pm_watch_job. The marker must have a level for the link. Throws if a program is refused.
    LinkWatch(Marker& marker, const DaemonSettings& daemon, const Interface& link, std::uint32_t jobs);
    ~LinkWatch();

    /// False once someone has removed the stamper, or the timer has failed to start again.
    [[nodiscard]] bool alive() const { return !has_failed_ && (!stamper_ || stamper_->alive()); }
    /// The slow part of its end. Nothing is timed or counted at XDP after this.
    void detach() { stamper_.reset(); }
    [[nodiscard]] bool has_job(pm_watch_job job) const { return (jobs_ & job) != 0; }
    /// A link without a backlog has nothing to time, so after a while the timer rests. To be called at each interval.
    void follow_backlog(bool has_backlog, Seconds time);

    void describe(const Layout& layout);
    /// The delays and rates of the busy classes, and the delay of the link as a whole.
    void set_queues(const std::vector<std::pair<Seconds, BitRate>>& classes, Seconds mean_wait);
    /// The longest that a timed packet has lately waited. To be called at each interval.
    Seconds follow_waits(Seconds time);
    /// Keeps the stamps of a second within their cap. To be called at each interval.
    void pace_stamps(Seconds time);
    [[nodiscard]] std::optional<pm_offered> offered_packets() const;
    /// Flows are counted only while the link is crowded. To be called at each interval; now and then it gives them.
    std::optional<std::vector<Census::Flow>> count_flows(bool is_crowded, Seconds time);

private:
    Marker* marker_;
    std::string name_;
    std::uint32_t ifindex_;
    std::uint32_t slot_;
    std::uint32_t jobs_;
    bool has_failed_ = false;
    Seconds backlog_seen_at_ = now();
    std::shared_ptr<const void> timer_;
    std::shared_ptr<const void> drawer_;
    std::unique_ptr<Attachment> stamper_;
    pm_watched_link* entry_ = nullptr;
    std::array<Seconds, 2> longest_{}; ///< in this span and the one before
    Seconds span_end_{};
    Seconds uncrowded_at_ = now();
    Seconds paced_at_{};
    Seconds segment_forgotten_at_{};
};

} // namespace pricemark
