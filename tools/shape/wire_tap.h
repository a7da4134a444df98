#pragma once

#include <functional>

#include "bpf/packet/frame.h"
#include "common/system/fd.h"
#include "receiver/measures/queueing.h"

namespace pricemark {

/// The headers of a device's packets as tcpdump sees them: going out after its qdisc, and coming in before any ifb.
class WireTap : NonCopyable {
public:
    struct Packet {
        Way way;
        Seconds time;
        unsigned ethertype;
        pm_frame frame; ///< from after the link's header
    };

    /// Throws without CAP_NET_RAW.
    explicit WireTap(int ifindex);
    ~WireTap();

    /// Visits those that have passed since the last call, as far as they have found room. It never blocks.
    void read(const std::function<void(Packet&)>& visit);

private:
    Fd socket_;
    std::uint8_t* ring_;
    std::size_t next_ = 0;
    Seconds last_{};
};

} // namespace pricemark
