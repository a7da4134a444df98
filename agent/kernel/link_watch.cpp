#include "agent/kernel/link_watch.h"

#include <algorithm>

#include "common/daemon/log.h"

namespace pricemark {
namespace {

/// On each link. More would cost time, and push each other out of the table.
constexpr double most_stamps_a_second = 10'000;

/// Starting and stopping the tracepoint patches the kernel's code, so it must be rare.
constexpr Seconds rest_after = 5s;

constexpr std::uint32_t counting_jobs = PM_COUNT_OFFERED | PM_COUNT_FLOWS | PM_DRAW;

std::uint32_t microseconds(Seconds time)
{
    return std::uint32_t(std::min<double>(time / 1us, PM_NEVER));
}

std::uint32_t take(std::uint32_t& counter)
{
    return std::atomic_ref(counter).exchange(0);
}

} // namespace

LinkWatch::LinkWatch(Marker& marker, const DaemonSettings& daemon, const Interface& link, std::uint32_t jobs)
    : marker_(&marker), name_(link.name), ifindex_(std::uint32_t(link.index)), slot_(marker.slot_of(ifindex_)),
      jobs_(jobs)
{
    const bool has_ethernet_header = link.has_ethernet_header();
    if ((jobs & PM_STAMP) != 0)
        timer_ = marker.timer().start();
    if ((jobs & PM_DRAW_AT_TRACEPOINT) != 0)
        drawer_ = marker.timer().start_drawer();
    if ((jobs & (PM_STAMP | counting_jobs)) != 0 && daemon.hook == Hook::xdp)
        stamper_ = attach_tc(marker.timer().stamper(), link, Direction::egress, daemon.tc_api, log::warn_of);
    entry_ = &marker.watch(slot_, ifindex_);
    entry_->has_ethernet_header = has_ethernet_header;
    publish(entry_->jobs, jobs);
}

LinkWatch::~LinkWatch()
{
    marker_->unwatch(slot_);
}

void LinkWatch::follow_backlog(bool has_backlog, Seconds time)
{
    if (has_backlog)
        backlog_seen_at_ = time;
    // Timed packets also show their class, which matters without a backlog too: to a law other than the delay, or where
    // nothing else shows it.
    const bool needs_classes = has_job(PM_PRICE_BY_CLASS) && (!has_job(PM_PRICE_BY_WAIT) || entry_->shows_classes != 0);
    const bool rests = time - backlog_seen_at_ > rest_after && !needs_classes;
    if (rests == !timer_)
        return;
    try {
        timer_ = rests ? nullptr : marker_->timer().start();
        publish(entry_->jobs, rests ? jobs_ & (counting_jobs | PM_PRICE_BY_CLASS) : jobs_);
    } catch (const Error&) {
        has_failed_ = true; // and the next LinkWatch will say why
    }
}

void LinkWatch::describe(const Layout& layout)
{
    marker_->queue_maps().set_rules(*entry_, name_);
    // Without rules, nothing says that a packet has escaped the qdisc's filters.
    publish(entry_->default_class, entry_->rule_kinds != 0 ? layout.default_class : 0);
    publish(entry_->paces, layout.paces);
    publish(entry_->least_hold, microseconds(layout.delay_lines.least));
    publish(entry_->most_hold, microseconds(layout.delay_lines.most));
}

void LinkWatch::set_queues(const std::vector<std::pair<Seconds, BitRate>>& classes, Seconds mean_wait)
{
    // A class's backlog swings by a large packet, so a timed packet may be in it though their waits differ.
    const auto octave_of = [](Seconds wait) {
        return std::size_t(std::min<double>(std::log2(std::max(wait / 1ms, 1.0)), PM_WAIT_OCTAVES - 1));
    };
    std::array<pm_rate_range, PM_WAIT_OCTAVES> ranges{};
    for (const auto& [delay, rate] : classes) {
        const auto bytes = std::uint32_t(rate.bytes_in(1ms));
        for (std::size_t octave = octave_of(delay / 2); octave <= octave_of(delay * 1.25); octave++) {
            pm_rate_range& range = ranges[octave];
            range = {range.lowest != 0 ? std::min(range.lowest, bytes) : bytes, std::max(range.highest, bytes)};
        }
    }
    for (std::size_t octave = 0; octave < ranges.size(); octave++) {
        publish(entry_->rates[octave].lowest, ranges[octave].lowest);
        publish(entry_->rates[octave].highest, ranges[octave].highest);
    }
    publish(entry_->mean_wait, microseconds(mean_wait));
}

Seconds LinkWatch::follow_waits(Seconds time)
{
    // A flow that sends in bursts gives a sample only every half of its wait.
    if (time >= span_end_) {
        longest_ = {0s, longest_[0]};
        span_end_ = time + std::clamp<Seconds>(longest_[1] / 2, 25ms, 1s);
    }
    longest_[0] = std::max<Seconds>(longest_[0], take(entry_->longest_wait) * 1us);
    const Seconds longest = std::max(longest_[0], longest_[1]);
    publish(entry_->worst_wait, microseconds(longest));
    return longest;
}

void LinkWatch::pace_stamps(Seconds time)
{
    if (time < paced_at_ + 250ms)
        return;
    const double rate = take(entry_->stamps) / (time - std::exchange(paced_at_, time)).count();
    const double wanted = entry_->spacing * std::clamp(rate / most_stamps_a_second, 0.25, 4.0);
    publish(entry_->spacing, std::uint32_t(std::clamp(std::round(wanted), 1.0, 1s / tick_length())));
    // Once small segments have gone, the timer can pass over small packets again.
    if (time >= segment_forgotten_at_ + 10s) {
        publish(entry_->least_segment, PM_NEVER);
        segment_forgotten_at_ = time;
    }
}

std::optional<std::vector<Census::Flow>> LinkWatch::count_flows(bool is_crowded, Seconds time)
{
    const bool counts = is_crowded && (jobs_ & PM_COUNT_FLOWS) != 0;
    if (counts != (entry_->is_crowded != 0))
        publish(entry_->is_crowded, counts);
    if (!counts) {
        uncrowded_at_ = time;
        return std::nullopt;
    }
    auto count = marker_->queue_maps().census().take(ifindex_, time);
    return count && count->start >= uncrowded_at_ ? std::optional(std::move(count->flows)) : std::nullopt;
}

std::optional<pm_offered> LinkWatch::offered_packets() const
{
    if ((jobs_ & PM_COUNT_OFFERED) == 0)
        return std::nullopt;
    return read_offered(marker_->timer().offered_packets(), slot_);
}

} // namespace pricemark
