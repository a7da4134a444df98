#include "common/system/socket.h"

#include <linux/rtnetlink.h>
#include <netdb.h>

#include <algorithm>
#include <cstring>
#include <memory>

#include "common/system/netlink.h"
#include "common/text/strings.h"

namespace pricemark {

SocketAddress::SocketAddress(const Endpoint& endpoint, unsigned scope)
{
    if (family_of(endpoint.address) == PM_IPV4) {
        const sockaddr_in address = {AF_INET, htons(endpoint.port), {endpoint.address.word[3]}, {}};
        std::memcpy(&storage_, &address, sizeof address);
    } else {
        sockaddr_in6 address = {AF_INET6, htons(endpoint.port), 0, {}, scope};
        std::memcpy(&address.sin6_addr, endpoint.address.word, sizeof address.sin6_addr);
        std::memcpy(&storage_, &address, sizeof address);
    }
}

SocketAddress SocketAddress::of(const Fd& socket)
{
    SocketAddress address;
    socklen_t size = sizeof address.storage_;
    checked(getsockname(socket.get(), address.get(), &size), "read a socket's address");
    return address;
}

Endpoint SocketAddress::endpoint() const
{
    const auto* bytes = reinterpret_cast<const __u8*>(&storage_);
    const std::uint16_t port = pm_be16(bytes + offsetof(sockaddr_in, sin_port));
    if (storage_.ss_family == AF_INET)
        return {pm_ipv4_at(bytes + offsetof(sockaddr_in, sin_addr)), port};
    return {pm_ipv6_at(bytes + offsetof(sockaddr_in6, sin6_addr)), port};
}

unsigned SocketAddress::scope() const
{
    sockaddr_in6 address{};
    std::memcpy(&address, &storage_, sizeof address);
    return storage_.ss_family == AF_INET6 ? address.sin6_scope_id : 0;
}

Fd open_socket(pm_family family, int type)
{
    return Fd(checked(socket(family == PM_IPV4 ? AF_INET : AF_INET6, type | SOCK_CLOEXEC, 0), "open a socket"));
}

void bind_socket(const Fd& socket, const Endpoint& local)
{
    const SocketAddress address(local);
    const std::string action = "bind to " + local.text();
    checked(bind(socket.get(), address.get(), address.size()), action);
}

void connect_socket(const Fd& socket, const Endpoint& remote)
{
    const SocketAddress address(remote);
    const std::string action = "connect to " + remote.text();
    checked(connect(socket.get(), address.get(), address.size()), action);
}

Fd open_listener(const Endpoint& endpoint, std::string_view flag)
{
    const bool lacks_ipv6 = endpoint.is_any() && !Fd(::socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0));
    const SocketAddress address(lacks_ipv6 ? Endpoint{parse_address("0.0.0.0"), endpoint.port} : endpoint);
    Fd socket(::socket(address.get()->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (socket) {
        if (endpoint.is_any() && !lacks_ipv6)
            set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0);
        set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1);
        if (bind(socket.get(), address.get(), address.size()) == 0 && listen(socket.get(), SOMAXCONN) == 0)
            return socket;
    }
    if (errno == EADDRINUSE)
        throw Error("cannot listen on {}: the port is in use. If another pricemark has it, stop that one; else choose "
                    "another with {}",
                    endpoint.text(), flag);
    const std::string reason = errno == EADDRNOTAVAIL ? "the address is not this host's" : describe_errno();
    throw Error("cannot listen on {}: {}. Choose another with {}", endpoint.text(), reason, flag);
}

std::uint64_t namespace_cookie()
{
    const Fd any(checked(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "open a socket"));
    std::uint64_t cookie = 0;
    socklen_t size = sizeof cookie;
    checked(getsockopt(any.get(), SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &size), "name the network namespace");
    return cookie;
}

std::optional<InterfaceAddress> address_in(const nlmsghdr& message)
{
    const auto& header = header_of<ifaddrmsg>(message);
    const Attributes attributes(message, sizeof header);
    const unsigned own = attributes.get<pm_address>(IFA_LOCAL) ? IFA_LOCAL : IFA_ADDRESS; // or else the far end's
    if (header.ifa_family != AF_INET6 && header.ifa_family != AF_INET)
        return std::nullopt;
    return InterfaceAddress{header.ifa_family == AF_INET6 ? attributes.get<pm_address>(own).value_or(pm_address{})
                                                          : pm_ipv4(attributes.get<std::uint32_t>(own).value_or(0)),
                            header.ifa_prefixlen, header.ifa_index, header.ifa_scope == RT_SCOPE_UNIVERSE};
}

// Not by getifaddrs(), which lists all links too. A thousand of those would hold up the prices.
std::vector<InterfaceAddress> interface_addresses()
{
    std::vector<InterfaceAddress> all;
    const auto add = [&](const nlmsghdr& message) {
        if (const auto address = address_in(message))
            all.push_back(*address);
    };
    try {
        Netlink().dump(RTM_GETADDR, ifaddrmsg{}, add);
    } catch (const Error&) {
        return {};
    }
    return all;
}

std::vector<pm_address> own_addresses()
{
    std::vector<pm_address> all;
    std::ranges::transform(interface_addresses(), std::back_inserter(all), &InterfaceAddress::address);
    return all;
}

bool is_own_address(const pm_address& address)
{
    return std::ranges::any_of(own_addresses(), [&](const pm_address& own) { return same(own, address); });
}

std::optional<pm_address> own_address_for(const pm_address& far)
{
    const SocketAddress to({far, 1});
    const Fd asking(socket(to.get()->sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    if (!asking || connect(asking.get(), to.get(), to.size()) != 0) // which sends nothing
        return std::nullopt;
    return SocketAddress::of(asking).endpoint().address;
}

std::vector<pm_address> addresses_of(const std::string& host, std::optional<pm_family> family)
{
    addrinfo wanted{};
    wanted.ai_socktype = SOCK_DGRAM;
    if (family)
        wanted.ai_family = family == PM_IPV4 ? AF_INET : AF_INET6;
    addrinfo* found = nullptr;
    if (const int error = getaddrinfo(host.c_str(), nullptr, &wanted, &found))
        throw Error("cannot find {}: {}", in_quotes(host), gai_strerror(error));
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
    std::vector<pm_address> addresses;
    for (; found != nullptr; found = found->ai_next) {
        SocketAddress address;
        std::memcpy(address.get(), found->ai_addr, found->ai_addrlen);
        addresses.push_back(address.endpoint().address);
    }
    return addresses;
}

void set_traffic_class(const Fd& socket, pm_family family, int value)
{
    set_option(socket, family == PM_IPV4 ? SOL_IP : SOL_IPV6, family == PM_IPV4 ? IP_TOS : IPV6_TCLASS, value);
}

void set_ttl(const Fd& socket, pm_family family, int ttl)
{
    set_option(socket, family == PM_IPV4 ? SOL_IP : SOL_IPV6, family == PM_IPV4 ? IP_TTL : IPV6_UNICAST_HOPS, ttl);
}

} // namespace pricemark
