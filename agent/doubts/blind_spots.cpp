#include "agent/doubts/blind_spots.h"

#include <algorithm>

namespace pricemark {
namespace {

/// The witnesses count large packets and their headers differently, and not at one moment.
bool is_little(double part, double whole)
{
    return 3 * part < whole;
}

} // namespace

void BlindSpots::add(const Witnesses& now, const LinkKind& kind)
{
    time_ = now.time;
    has_priced_ = has_priced_ || now.has_priced;
    if (start_ && std::max(now.device.packets - start_->device.packets, now.qdisc.packets - start_->qdisc.packets) >=
                      enough_packets)
        judge(now, kind);
    else if (start_ && now.time - start_->time < longest_span)
        return;
    else
        awaits_priced_packet_ = false;
    start_ = now;
    has_priced_ = false;
}

void BlindSpots::judge(const Witnesses& now, const LinkKind& kind)
{
    const Carried& before = start_->qdisc;
    const double packets = now.qdisc.packets - before.packets;
    const double bytes = now.qdisc.bytes - before.bytes;
    const double taken_in = bytes + now.qdisc.backlog_bytes - before.backlog_bytes;
    const bool is_loaded = 2 * (now.qdisc.queued_bytes - before.queued_bytes) > bytes ||
                           (kind.rate && 2 * bytes > kind.rate->bytes_in(now.time - start_->time));
    const bool is_unseen = is_little(now.marker_count - start_->marker_count, kind.is_xdp ? packets : taken_in);
    const bool is_passed_over = kind.has_scope && !has_priced_ && now.passed_over > start_->passed_over;
    awaits_priced_packet_ = kind.has_scope && is_loaded && !has_priced_;

    // Nothing where the span cannot tell: a link with room has nothing to say to the packets that it misses.
    const auto if_loaded = [&](bool seems) { return seems && !is_loaded ? std::nullopt : std::optional(seems); };
    std::array<std::optional<bool>, spots> verdicts;
    verdicts[bypassed] = is_little(packets, now.device.packets - start_->device.packets) &&
                         is_little(bytes, now.device.bytes - start_->device.bytes);
    verdicts[unseen] = if_loaded(is_unseen);
    verdicts[out_of_scope] = if_loaded(is_passed_over && !is_unseen);
    verdicts[full_device] = kind.hides_ring && 2 * (now.qdisc.held_back_bytes - before.held_back_bytes) > bytes;
    for (std::size_t i = 0; i < spots; i++) {
        Suspicion& each = suspicions_[i];
        each.spans_in_a_row = verdicts[i] == true ? each.spans_in_a_row + 1 : 0;
        if (each.spans_in_a_row >= 2) // some drivers update their counters only every second or two
            each.until = now.time + kept_for;
        else if (verdicts[i] == false)
            each.until = {};
    }
}

std::vector<Trouble> BlindSpots::doubts(const LinkKind& kind) const
{
    std::vector<Trouble> doubts;
    const auto holds = [this](Spot spot) { return time_ < suspicions_[spot].until; };
    if (holds(bypassed))
        doubts.push_back({"bypassed",
                          "carries packets that mostly pass by its qdisc, so they get no price and do not count as its "
                          "load. The likely cause is bpf_redirect_peer, XDP, PACKET_QDISC_BYPASS or an offload",
                          "Price a link whose qdisc they do pass, or turn that off"});
    if (holds(unseen) && kind.is_xdp)
        doubts.push_back(
            {"unseen",
             "is busy with packets of which the marker sees few. They probably start on this host, or come "
             "by an interface that --ingress lacks",
             "Add that interface, or use --hook tc"});
    else if (holds(unseen))
        doubts.push_back(
            {"unseen",
             "is busy with packets of which the marker sees few. Another TC program or filter probably runs "
             "first, and ends the chain",
             "Give that filter a higher priority number; under tcx, restart the agent"});
    if (holds(out_of_scope))
        doubts.push_back(
            {"out_of_scope",
             std::string("is busy, but none of its packets is both ECT and in scope, so none gets its price") +
                 (kind.is_ifb || kind.is_xdp ? ". The marker sees their addresses here before NAT" : ""),
             kind.is_xdp   ? "Check --to and --dscp; with NAT, use --hook tc"
             : kind.is_ifb ? "Check --to and --dscp; with masquerade, add this host's outside address to --to"
                           : "Check --to and --dscp"});
    if (holds(full_device))
        doubts.push_back(
            {"full_device",
             "has a queue that no shaper explains, so its device is full. What waits in the device's ring is "
             "not in its price",
             "Shape it to just below its true rate, or shorten the ring with `ethtool -G`"});
    return doubts;
}

} // namespace pricemark
