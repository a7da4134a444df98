#pragma once

#include <linux/pkt_sched.h>

#include "agent/queues/qdisc.h"

namespace pricemark {

/// The rate of one cake, or of one htb class, and nothing else of it.
class RateKnob {
public:
    /// In bytes a second, as the kernel has them. cake has no ceiling, and a rate of 0 for no limit.
    struct Setting {
        std::uint64_t rate = 0;
        std::uint64_t ceiling = 0;

        bool operator==(const Setting&) const = default;
    };

    /// `id` is a root qdisc's handle, or a class's id.
    RateKnob(int ifindex, std::uint32_t id) : ifindex_(ifindex), id_(id) {}

    /// Nothing if it is gone.
    std::optional<Setting> read(Netlink& netlink);
    /// Returns whether the kernel has taken it. It must have been read.
    bool write(Netlink& netlink, Setting setting) const;
    [[nodiscard]] Setting setting_for(BitRate rate) const;
    [[nodiscard]] std::uint32_t id() const { return id_; }
    /// For a class: for how long it may save up.
    void set_bucket(Seconds length);

private:
    [[nodiscard]] bool is_class() const { return TC_H_MIN(id_) != 0; }

    int ifindex_;
    std::uint32_t id_;
    tc_htb_opt of_class_{};
};

/// Returns whether the kernel has taken it.
bool set_fifo_limit(Netlink& netlink, int ifindex, std::uint32_t parent, double bytes);

} // namespace pricemark
