#pragma once

#include "agent/kernel/queue_maps.h"

struct drawer_bpf;
struct stamper_bpf;
struct timer_bpf;

namespace pricemark {

/// The programs that time and draw packets beside the marker. Each is loaded when it is first needed.
class Timer : NonCopyable {
public:
    explicit Timer(const QueueMapHandles& maps) : maps_(maps) {}

    /// The tracepoint costs every link of the machine a little, so it is on only while someone holds the result.
    /// Throws if this kernel cannot do it, and does not try again.
    std::shared_ptr<const void> start();
    [[nodiscard]] std::shared_ptr<const void> if_running() const { return running_.lock(); }
    /// Loads the tracepoint's program without attaching it, or throws likewise.
    void load();

    /// As start(), for the tracepoint that draws the packets of links with no marker.
    std::shared_ptr<const void> start_drawer();

    /// To attach at TC egress, where the marker runs at XDP.
    EntryPoints stamper();
    /// The marker's, or else the stamper's.
    [[nodiscard]] const bpf_map* offered_packets() const { return maps_.offered_packets; }

private:
    QueueMapHandles maps_;
    std::shared_ptr<timer_bpf> timer_;
    std::shared_ptr<stamper_bpf> stamper_;
    std::shared_ptr<drawer_bpf> drawer_;
    std::weak_ptr<bpf_link> running_;
    std::weak_ptr<bpf_link> drawing_;
    std::string failure_;
};

} // namespace pricemark
