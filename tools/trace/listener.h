#pragma once

#include "tools/probing/prober.h"
#include "tools/trace/icmp.h"

namespace pricemark {

/// What came back for a probe: an ICMP error that quotes it, or the reflector's answer.
struct Reply {
    pm_address from{};
    unsigned ecn = 0;
    Quote::Reason reason = Quote::Reason::port_closed;
    std::optional<std::size_t> size; ///< each of these two only if the reply tells it
    std::optional<std::uint64_t> nonce;

    [[nodiscard]] bool answers(const Prober::Sent& probe) const
    {
        return size.value_or(probe.size) == probe.size && nonce.value_or(probe.message.nonce) == probe.message.nonce;
    }
};

/// Reads the replies to a Prober's packets.
class Listener {
public:
    /// The prober must outlive this.
    explicit Listener(const Prober& prober);

    /// Waits a moment, and returns what has come for this flow.
    std::vector<Reply> listen(std::size_t flow, Interrupts& interrupts) const;

private:
    const Prober& prober_;
    pm_family family_;
    Fd icmp_;
};

} // namespace pricemark
