#pragma once

#include "agent/queues/qdisc_reader.h"
#include "common/system/fd.h"
#include "receiver/measures/queueing.h"
#include "tools/shape/traces.h"

namespace pricemark {

/// The shaper of one direction of an interface, in the kernel: one that was there, or else one that this makes. At its
/// end it puts back what was there.
class Valve : NonCopyable {
public:
    /// Throws, and leaves all as it was, if something else is in the way.
    Valve(const Interface& interface, Way way);
    ~Valve();

    /// Returns false once someone else has changed or removed it. Their change then stays.
    bool set(BitRate rate, Seconds round_trip);

    /// The one that it had, if it was there.
    [[nodiscard]] BitRate first_rate() const { return first_rate_; }
    /// What it counts for a packet of this size from its IP header on.
    [[nodiscard]] double charged_for(double bytes) const { return framing_.charged_for(bytes + link_header_); }
    /// Such as "cake", or "htb with fq_codel".
    [[nodiscard]] const std::string& kind() const { return kind_; }
    [[nodiscard]] const Interface& device() const { return device_; }
    [[nodiscard]] bool was_there() const { return was_there_; }

private:
    struct Knob {
        RateKnob knob;
        RateKnob::Setting setting; ///< the last that it was seen or made to have
    };

    void set_up();
    /// Returns the ifb.
    Interface lead_to_ifb();
    void make();
    void find_knobs(const QdiscTree& tree);
    [[nodiscard]] bool is_as_left();
    void put_back();

    Netlink netlink_;
    Interface interface_;
    Way way_;
    Interface device_; ///< that has the qdisc
    Fd claim_;         ///< of that, if it is another's ifb
    double link_header_;
    std::vector<Knob> knobs_;
    std::string kind_;
    Framing framing_;
    BitRate first_rate_{INFINITY};
    BitRate rate_;
    Seconds looked_at_{};
    bool was_there_ = false;
    bool has_fifo_ = false;
    bool is_ours_to_restore_ = true;
};

} // namespace pricemark
