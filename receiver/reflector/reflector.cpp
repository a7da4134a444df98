#include "receiver/reflector/reflector.h"

#include <cstring>

#include "common/system/socket.h"

namespace pricemark {
namespace {

/// An IPv6 socket takes IPv4 too, unless the kernel has no IPv6.
Fd open_port(std::uint16_t port)
{
    Fd socket(::socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    const bool has_ipv6 = bool(socket);
    if (has_ipv6) {
        set_option(socket, SOL_IPV6, IPV6_V6ONLY, 0);
        set_option(socket, SOL_IPV6, IPV6_RECVTCLASS, 1);
        set_option(socket, SOL_IPV6, IPV6_RECVPKTINFO, 1);
    } else {
        socket = open_socket(PM_IPV4, SOCK_DGRAM);
    }
    set_option(socket, SOL_IP, IP_RECVTOS, 1);
    set_option(socket, SOL_IP, IP_PKTINFO, 1);
    set_option(socket, SOL_SOCKET, SO_RXQ_OVFL, 1);
    set_option(socket, SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20);
    try {
        bind_socket(socket, {parse_address(has_ipv6 ? "::" : "0.0.0.0"), port});
    } catch (const Error& error) {
        throw Error("{}. Stop what has that port, or choose another with --probe-port", error.what());
    }
    return socket;
}

template <typename Value>
Value value_of(const cmsghdr* note)
{
    Value value{};
    std::memcpy(&value, CMSG_DATA(note), sizeof value);
    return value;
}

/// Reads what the kernel says of a datagram. Returns the note of the address that it came to, with which the answer
/// leaves from that address; or null for a broadcast or multicast, which many hosts would answer.
cmsghdr* read_notes(msghdr& header, Responder::Arrival& arrival)
{
    const bool is_ipv4 = family_of(arrival.source) == PM_IPV4;
    cmsghdr* local = nullptr;
    for (cmsghdr* note = CMSG_FIRSTHDR(&header); note != nullptr; note = CMSG_NXTHDR(&header, note)) {
        const auto is = [&](int level, int type) { return note->cmsg_level == level && note->cmsg_type == type; };
        if (is(SOL_IP, IP_TOS))
            arrival.tos = value_of<std::uint8_t>(note);
        else if (is(SOL_IPV6, IPV6_TCLASS))
            arrival.tos = std::uint8_t(value_of<int>(note));
        else if (is(SOL_SOCKET, SO_RXQ_OVFL))
            arrival.socket_drops = value_of<std::uint32_t>(note);
        else if (is_ipv4 ? is(SOL_IP, IP_PKTINFO) && value_of<in_pktinfo>(note).ipi_addr.s_addr ==
                                                         value_of<in_pktinfo>(note).ipi_spec_dst.s_addr
                         : is(SOL_IPV6, IPV6_PKTINFO) && value_of<in6_pktinfo>(note).ipi6_addr.s6_addr[0] != 0xff)
            local = note;
    }
    // The way back need not be the interface that it came by.
    if (local != nullptr)
        std::memset(CMSG_DATA(local) +
                        (is_ipv4 ? offsetof(in_pktinfo, ipi_ifindex) : offsetof(in6_pktinfo, ipi6_ifindex)),
                    0, sizeof(int));
    return local;
}

} // namespace

Reflector::Reflector(std::uint16_t port, ReflectorRules rules) : socket_(open_port(port))
{
    set_rules(std::move(rules));
    thread_ = std::jthread([this](const std::stop_token& stop) {
        while (!stop.stop_requested())
            serve_one();
    });
}

Reflector::~Reflector()
{
    thread_.request_stop();
    shutdown(socket_.get(), SHUT_RD);
}

void Reflector::set_rules(ReflectorRules rules)
{
    const std::scoped_lock lock(mutex_);
    responder_.rules = std::move(rules);
}

void Reflector::serve_one()
{
    std::array<std::uint8_t, Message::size> bytes{};
    alignas(cmsghdr) std::array<char, 256> notes{};
    SocketAddress peer;
    iovec data = {bytes.data(), bytes.size()};
    msghdr header = {peer.get(), sizeof(sockaddr_storage), &data, 1, notes.data(), notes.size(), 0};
    if (recvmsg(socket_.get(), &header, 0) != ssize_t(bytes.size()))
        return;
    Responder::Arrival arrival{.source = peer.endpoint().address, .time = now()};
    cmsghdr* local = read_notes(header, arrival);
    const auto request = Message::decode(bytes);
    if (!request || local == nullptr)
        return;
    const std::scoped_lock lock(mutex_);
    if (const auto answer = responder_.answer(*request, arrival)) {
        bytes = answer->encode();
        header.msg_control = local;
        header.msg_controllen = local->cmsg_len;
        sendmsg(socket_.get(), &header, MSG_DONTWAIT);
    }
}

} // namespace pricemark
