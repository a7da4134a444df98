#pragma once

#include <map>

#include "common/settings/shared.h"
#include "sender/reflector_socket.h"

namespace pricemark {

/// The options of ping and trace.
struct ProbeSettings {
    TargetSettings target;
    SharedSettings shared;

    void declare_probing(Options& options);
    void finish();
};

/// Sends ECT packets that have the DMTM threshold that the caller wants.
class Prober {
public:
    struct Sent {
        Message message;
        unsigned threshold = 0; ///< the table's nearest to the one wanted
        std::size_t size = 0;   ///< of the UDP payload
        Seconds time{};
    };

    /// The settings must outlive this.
    explicit Prober(const ProbeSettings& settings);

    Sent send(unsigned threshold, int ttl = 64, std::size_t size = Message::size);
    /// Whether a probe that came with this codepoint was marked; nothing for CE and Not-ECT.
    [[nodiscard]] std::optional<bool> is_marked(unsigned ecn) const;
    [[nodiscard]] const ReflectorSocket& socket() const { return socket_; }

private:
    void send_with_ipv4_id(std::span<const std::uint8_t> payload, std::uint16_t id, int ttl) const;

    pm_wire wire_;
    int tos_;
    ReflectorSocket socket_;
    Fd raw_; ///< only for --probe ipid on IPv4
    std::map<unsigned, std::uint16_t> id_of_threshold_;
};

} // namespace pricemark
