#include "tools/trace/listener.h"

namespace pricemark {

Listener::Listener(const Prober& prober)
    : prober_(prober), family_(prober.socket().family()),
      icmp_(socket(family_ == PM_IPV4 ? AF_INET : AF_INET6, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC,
                   family_ == PM_IPV4 ? int(IPPROTO_ICMP) : int(IPPROTO_ICMPV6)))
{
    if (!icmp_)
        throw Error("cannot read the headers that ICMP errors quote: {}. Run it as root, or with CAP_NET_RAW",
                    describe_errno());
}

std::vector<Reply> Listener::listen(std::size_t flow, Interrupts& interrupts) const
{
    interrupts.wait_until(now() + 2ms, icmp_.get());
    const ReflectorSocket& socket = prober_.socket(flow);
    std::vector<Reply> replies;
    if (const auto answer = socket.receive(); answer && answer->type == Message::Type::probe)
        replies.push_back({socket.remote().address, answer->ecn, Quote::Reason::port_closed, {}, answer->nonce});
    std::array<std::uint8_t, 1500> bytes{};
    SocketAddress from;
    socklen_t size = sizeof(sockaddr_storage);
    const ssize_t got = recvfrom(icmp_.get(), bytes.data(), bytes.size(), 0, from.get(), &size);
    const auto quote = parse_icmp_error(family_, std::span(bytes).first(std::size_t(std::max<ssize_t>(got, 0))));
    if (quote && quote->source_port == socket.port() && quote->destination.text() == socket.remote().text())
        replies.push_back({from.endpoint().address, quote->ecn, quote->reason, quote->size, quote->nonce});
    return replies;
}

} // namespace pricemark
