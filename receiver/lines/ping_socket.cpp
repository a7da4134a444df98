#include "receiver/lines/ping_socket.h"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include <numeric>

#include "common/protocol/reflection.h"
#include "common/system/control_notes.h"
#include "common/system/socket.h"

namespace pricemark {
namespace {

struct Echo {
    std::uint8_t type;
    std::uint8_t code;
    std::uint16_t checksum;
    std::uint16_t id;
    std::uint16_t sequence;
    std::uint64_t number;
};

std::uint16_t checksum_of(std::span<const std::uint16_t> words)
{
    std::uint32_t sum = std::accumulate(words.begin(), words.end(), 0U);
    sum = (sum & UINT16_MAX) + (sum >> 16);
    return std::uint16_t(~(sum + (sum >> 16)));
}

} // namespace

PingSocket::PingSocket(pm_family family)
    : family_(family), socket_(socket(family == PM_IPV4 ? AF_INET : AF_INET6, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK,
                                      family == PM_IPV4 ? int(IPPROTO_ICMP) : int(IPPROTO_ICMPV6))),
      id_(std::uint16_t(unguessable()))
{
    if (!socket_)
        throw Error("--ping cannot open its socket: {}. It needs root, or CAP_NET_RAW", describe_errno());
    if (family == PM_IPV4) {
        constexpr int icmp_filter = 1; // <linux/icmp.h> has it, but clashes with the C library's
        set_option(socket_, SOL_RAW, icmp_filter, ~(1U << ICMP_ECHOREPLY));
        set_option(socket_, SOL_IP, IP_RECVTTL, 1);
    } else {
        icmp6_filter filter{};
        ICMP6_FILTER_SETBLOCKALL(&filter);
        ICMP6_FILTER_SETPASS(ICMP6_ECHO_REPLY, &filter);
        set_option(socket_, IPPROTO_ICMPV6, ICMP6_FILTER, filter);
        set_option(socket_, SOL_IPV6, IPV6_RECVHOPLIMIT, 1);
    }
    set_option(socket_, SOL_SOCKET, SO_TIMESTAMPNS, 1); // so that a busy daemon does not pass for a queue
}

void PingSocket::send(const pm_address& host, int ifindex, std::uint64_t number)
{
    const Echo echo = {
        std::uint8_t(family_ == PM_IPV4 ? ICMP_ECHO : ICMP6_ECHO_REQUEST), 0, 0, id_, htons(++sequence_), number};
    auto words = std::bit_cast<std::array<std::uint16_t, sizeof echo / 2>>(echo);
    send_message(host, ifindex, words);
}

void PingSocket::ask_time(const pm_address& host, int ifindex)
{
    constexpr std::size_t size = 20; // with three times, which it leaves 0
    std::array<std::uint16_t, size / 2> words = {htons(ICMP_TIMESTAMP << 8), 0, id_, htons(++sequence_)};
    send_message(host, ifindex, words);
}

void PingSocket::send_message(const pm_address& host, int ifindex, std::span<std::uint16_t> words)
{
    const bool is_ipv4 = family_ == PM_IPV4;
    words[1] = is_ipv4 ? checksum_of(words) : 0; // the kernel fills in IPv6's
    alignas(cmsghdr) ControlNotes notes{};
    SocketAddress to({host, 0});
    iovec data = {words.data(), words.size_bytes()};
    msghdr header = {to.get(), to.size(), &data, 1, notes.data(), 0, 0};
    if (is_ipv4)
        add_note(header, SOL_IP, IP_PKTINFO, in_pktinfo{ifindex, {}, {}});
    else
        add_note(header, SOL_IPV6, IPV6_PKTINFO, in6_pktinfo{{}, unsigned(ifindex)});
    sendmsg(socket_.get(), &header, 0);
}

std::optional<PingSocket::Answer> PingSocket::receive() const
{
    constexpr int most_of_others = 1000; // it gets the answers to every ping of this host
    for (int i = 0; i < most_of_others; i++) {
        std::array<std::uint8_t, 60 + sizeof(Echo)> bytes{};
        alignas(cmsghdr) ControlNotes notes{};
        SocketAddress far;
        iovec data = {bytes.data(), bytes.size()};
        msghdr header = {far.get(), sizeof(sockaddr_storage), &data, 1, notes.data(), notes.size(), 0};
        const ssize_t size = recvmsg(socket_.get(), &header, 0);
        if (size < 0)
            break;
        const std::size_t start = family_ == PM_IPV4 ? 4U * (bytes[0] & 15U) : 0; // IPv4 comes with its header
        Echo echo{};
        std::memcpy(&echo, &bytes.at(start), sizeof echo);
        if (std::size_t(size) < start + sizeof echo || echo.id != id_)
            continue;
        Answer answer = {far.endpoint().address, echo.number, 0, now()};
        for (cmsghdr* note = CMSG_FIRSTHDR(&header); note != nullptr; note = CMSG_NXTHDR(&header, note))
            if (note->cmsg_level == SOL_SOCKET)
                answer.time = time_of_stamp(value_of<timespec>(note));
            else
                answer.ttl = std::uint8_t(value_of<int>(note));
        return answer;
    }
    return std::nullopt;
}

} // namespace pricemark
