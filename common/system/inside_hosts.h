#pragma once

#include <cmath>
#include <map>

#include "bpf/packet/transport.h"
#include "common/system/netlink.h"
#include "common/text/units.h"

namespace pricemark {

/// Whose a packet is.
struct Origin {
    pm_address src{};
    pm_address dst{};
    pm_flow_id id{};
    bool is_hidden = false; ///< `src` is this host's NAT, and stands for a host that the kernel does not name
};

/// Finds the hosts behind this host's NAT, by asking the kernel's connection tracking about one flow at a time.
class InsideHosts {
public:
    /// Puts the inside host in place of an end that is this host's own address. A packet that `has_been_routed` here
    /// from elsewhere cannot truly come from such an address.
    void reveal(Origin& packet, bool has_been_routed, Seconds time);

private:
    struct End {
        pm_address address{};
        std::uint16_t port = 0;
    };
    using Tuple = std::array<std::uint32_t, 10>;

    /// Where packets from `far` to `near` are really going; nothing if the kernel does not track them.
    std::optional<End> behind(const End& near, const End& far, unsigned protocol);
    std::optional<End> ask(const End& near, const End& far, unsigned protocol);
    void refresh(Seconds time);
    void open_if_tracking();

    std::optional<Netlink> conntrack_; ///< absent while the kernel tracks nothing
    std::vector<pm_address> own_;
    std::map<Tuple, std::optional<End>> known_;
    Seconds refreshed_at_{-INFINITY};
    Seconds next_listing_{};
};

} // namespace pricemark
