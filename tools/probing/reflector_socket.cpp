#include "tools/probing/reflector_socket.h"

namespace pricemark {

ReflectorSocket::ReflectorSocket(const Endpoint& remote, unsigned dscp, std::uint16_t port)
    : remote_(remote), socket_(open_socket(family(), SOCK_DGRAM | SOCK_NONBLOCK))
{
    try {
        bind_socket(socket_, {parse_address(family() == PM_IPV4 ? "0.0.0.0" : "::"), port});
    } catch (const Error& error) {
        throw Error("{}. {}", error.what(), port != 0 ? "Choose another --source-port" : "Too many ports are in use");
    }
    set_traffic_class(socket_, family(), int(dscp << 2));
    // Never fragmented; and so, on IPv4, sent with id 0.
    if (family() == PM_IPV4)
        set_option(socket_, SOL_IP, IP_MTU_DISCOVER, int(IP_PMTUDISC_DO));
}

bool ReflectorSocket::send(std::span<const std::uint8_t> bytes) const
{
    const SocketAddress to(remote_);
    if (sendto(socket_.get(), bytes.data(), bytes.size(), 0, to.get(), to.size()) >= 0)
        return true;
    if (errno == EAGAIN || errno == ENOBUFS)
        return false;
    const std::string reason = describe_errno();
    throw Error("cannot send to {}: {}", remote_.text(), reason);
}

std::optional<Message> ReflectorSocket::receive() const
{
    constexpr int most_passed_over = 100; // a flood must not keep the caller from its deadline
    for (int i = 0; i < most_passed_over; i++) {
        std::array<std::uint8_t, Message::size> bytes{};
        SocketAddress from;
        socklen_t size = sizeof(sockaddr_storage);
        const ssize_t got = recvfrom(socket_.get(), bytes.data(), bytes.size(), MSG_TRUNC, from.get(), &size);
        if (got < 0)
            break;
        const auto message = Message::decode(bytes);
        if (got == Message::size && message && message->is_answer && from.endpoint().text() == remote_.text())
            return message;
    }
    return std::nullopt;
}

std::optional<Message> ReflectorSocket::await(const Message& request, Seconds deadline, Interrupts& interrupts) const
{
    while (!interrupts.signalled() && now() < deadline) {
        interrupts.wait_until(deadline, socket_.get());
        if (auto answer = receive(); answer && answer->nonce == request.nonce && answer->type == request.type)
            return answer;
    }
    return std::nullopt;
}

Error ReflectorSocket::silence() const
{
    return Error("no answer from {}. It needs `pricemark receiver --reflect` with this host within --from, and that "
                 "UDP port open",
                 remote_.text());
}

} // namespace pricemark
