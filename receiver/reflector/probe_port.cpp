#include "receiver/reflector/probe_port.h"

#include <poll.h>

#include <algorithm>
#include <cmath>
#include <cstring>

#include "common/system/control_notes.h"
#include "common/system/socket.h"

namespace pricemark {
namespace {

/// An IPv6 socket takes IPv4 too, unless the kernel has no IPv6.
Fd open_port(std::uint16_t port)
{
    Fd socket(::socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    const bool has_ipv6 = bool(socket);
    if (has_ipv6) {
        set_option(socket, SOL_IPV6, IPV6_V6ONLY, 0);
        for (const int note : {IPV6_RECVTCLASS, IPV6_RECVHOPLIMIT, IPV6_RECVPKTINFO})
            set_option(socket, SOL_IPV6, note, 1);
    } else {
        socket = open_socket(PM_IPV4, SOCK_DGRAM | SOCK_NONBLOCK);
    }
    for (const int note : {IP_RECVTOS, IP_RECVTTL, IP_PKTINFO})
        set_option(socket, SOL_IP, note, 1);
    // Never fragmented; and so sent with id 0, which leaves the probe id to the hash.
    set_option(socket, SOL_IP, IP_MTU_DISCOVER, int(IP_PMTUDISC_DO));
    set_option(socket, SOL_SOCKET, SO_RXQ_OVFL, 1);
    set_option(socket, SOL_SOCKET, SO_RCVBUFFORCE, 16 << 20);
    // Probes to a host that is away wait for its neighbour entry, and must leave room for those to others.
    set_option(socket, SOL_SOCKET, SO_SNDBUFFORCE, 16 << 20);
    try {
        bind_socket(socket, {parse_address(has_ipv6 ? "::" : "0.0.0.0"), port});
    } catch (const Error& error) {
        throw Error("{}. Stop what has that port, or choose another with --probe-port", error.what());
    }
    return socket;
}

/// Reads what the kernel says of a datagram. Returns false for a broadcast or multicast, which many hosts would answer.
bool read_notes(msghdr& header, Arrival& arrival)
{
    const bool is_ipv4 = family_of(arrival.source) == PM_IPV4;
    bool is_for_one = false;
    for (cmsghdr* note = CMSG_FIRSTHDR(&header); note != nullptr; note = CMSG_NXTHDR(&header, note)) {
        const auto is = [&](int level, int type) { return note->cmsg_level == level && note->cmsg_type == type; };
        if (is(SOL_IP, IP_TOS)) {
            arrival.tos = value_of<std::uint8_t>(note);
        } else if (is(SOL_IPV6, IPV6_TCLASS)) {
            arrival.tos = std::uint8_t(value_of<int>(note));
        } else if (is_ipv4 ? is(SOL_IP, IP_TTL) : is(SOL_IPV6, IPV6_HOPLIMIT)) {
            arrival.ttl = std::uint8_t(value_of<int>(note));
        } else if (is(SOL_SOCKET, SO_RXQ_OVFL)) {
            arrival.socket_drops = value_of<std::uint32_t>(note);
        } else if (is(SOL_SOCKET, SCM_TIMESTAMPNS)) {
            arrival.time = time_of_stamp(value_of<timespec>(note));
        } else if (is_ipv4 && is(SOL_IP, IP_PKTINFO)) {
            const auto info = value_of<in_pktinfo>(note);
            arrival.destination = pm_ipv4_at(reinterpret_cast<const __u8*>(&info.ipi_addr));
            arrival.ifindex = unsigned(info.ipi_ifindex);
            is_for_one = info.ipi_addr.s_addr == info.ipi_spec_dst.s_addr;
        } else if (!is_ipv4 && is(SOL_IPV6, IPV6_PKTINFO)) {
            const auto info = value_of<in6_pktinfo>(note);
            arrival.destination = pm_ipv6_at(info.ipi6_addr.s6_addr);
            arrival.ifindex = info.ipi6_ifindex;
            is_for_one = !IN6_IS_ADDR_MULTICAST(&info.ipi6_addr);
        }
    }
    return is_for_one;
}

} // namespace

ProbePort::ProbePort(std::uint16_t port) : socket_(open_port(port)) {}

void ProbePort::wait_until(Seconds deadline) const
{
    pollfd readable = {socket_.get(), POLLIN, 0};
    poll(&readable, 1, int(std::max(std::ceil((deadline - now()) / 1ms), 0.0)));
}

void ProbePort::interrupt() const
{
    shutdown(socket_.get(), SHUT_RD);
}

std::optional<std::pair<Message, Arrival>> ProbePort::receive()
{
    std::array<std::uint8_t, Message::size> bytes{};
    alignas(cmsghdr) ControlNotes notes{};
    SocketAddress far;
    iovec data = {bytes.data(), bytes.size()};
    msghdr header = {far.get(), sizeof(sockaddr_storage), &data, 1, notes.data(), notes.size(), 0};
    const ssize_t size = recvmsg(socket_.get(), &header, MSG_TRUNC);
    if (size < ssize_t(bytes.size()))
        return std::nullopt;
    Arrival arrival = {.source = far.endpoint().address,
                       .source_port = far.endpoint().port,
                       .scope = far.scope(),
                       .time = now(),
                       .size = std::uint16_t(size)};
    const auto message = Message::decode(bytes);
    if (!message || !read_notes(header, arrival))
        return std::nullopt;
    return std::pair(*message, arrival);
}

void ProbePort::send(const Departure& departure)
{
    // A busy host must not pass for a queue. But stamps cost all its packets a look at the clock, so only peers get
    // them.
    if (departure.message.flag && !std::exchange(has_stamps_, true))
        set_option(socket_, SOL_SOCKET, SO_TIMESTAMPNS, 1);
    auto bytes = departure.message.encode();
    if (departure.message.flag)
        set_probe_id(bytes, departure.probe_id);
    alignas(cmsghdr) ControlNotes notes{};
    SocketAddress to(departure.to, departure.scope);
    static std::array<std::uint8_t, Departure::most_size> padding;
    std::array<iovec, 2> data = {{{bytes.data(), bytes.size()},
                                  {padding.data(), std::min(departure.size, Departure::most_size) - bytes.size()}}};
    msghdr header = {to.get(), to.size(), data.data(), data.size(), notes.data(), 0, 0};
    const pm_address from = departure.from.value_or(pm_address());
    if (family_of(departure.to.address) == PM_IPV4) {
        add_note(header, SOL_IP, IP_TOS, int(departure.tos));
        add_note(header, SOL_IP, IP_PKTINFO, in_pktinfo{0, {from.word[3]}, {}});
    } else {
        in6_pktinfo info{};
        std::memcpy(&info.ipi6_addr, from.word, sizeof info.ipi6_addr);
        add_note(header, SOL_IPV6, IPV6_TCLASS, int(departure.tos));
        add_note(header, SOL_IPV6, IPV6_PKTINFO, info);
    }
    sendmsg(socket_.get(), &header, 0);
}

} // namespace pricemark
