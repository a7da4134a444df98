#pragma once

#include <optional>

#include "common/daemon/interrupts.h"
#include "common/system/socket.h"
#include "tools/probing/target.h"

namespace pricemark {

/// A UDP socket that talks to one reflector. It is not connected, because a connected one numbers its IPv4 packets.
class ReflectorSocket {
public:
    explicit ReflectorSocket(const TargetSettings& settings) : ReflectorSocket(settings.resolve(), settings.dscp, 0) {}
    /// With `port` 0, the kernel chooses one to send from.
    ReflectorSocket(const Endpoint& remote, unsigned dscp, std::uint16_t port);

    /// False if this host had no room for the packet. Throws if it cannot be sent at all.
    bool send(std::span<const std::uint8_t> bytes) const;
    /// The next well-formed answer from the reflector's address and port that has already come.
    [[nodiscard]] std::optional<Message> receive() const;
    /// Waits for the answer to this request. Nothing at the deadline, or after a signal.
    std::optional<Message> await(const Message& request, Seconds deadline, Interrupts& interrupts) const;

    [[nodiscard]] const Fd& fd() const { return socket_; }
    [[nodiscard]] const Endpoint& remote() const { return remote_; }
    [[nodiscard]] std::uint16_t port() const { return SocketAddress::of(socket_).endpoint().port; }
    [[nodiscard]] pm_family family() const { return family_of(remote_.address); }
    /// The error for a reflector that has never answered.
    [[nodiscard]] Error silence() const;

private:
    Endpoint remote_;
    Fd socket_;
};

} // namespace pricemark
