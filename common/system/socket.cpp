#include "common/system/socket.h"

#include <ifaddrs.h>

#include <memory>

#include <algorithm>
#include <cstring>

namespace pricemark {

SocketAddress::SocketAddress(const Endpoint& endpoint)
{
    if (family_of(endpoint.address) == PM_IPV4) {
        const sockaddr_in address = {AF_INET, htons(endpoint.port), {endpoint.address.word[3]}, {}};
        std::memcpy(&storage_, &address, sizeof address);
    } else {
        sockaddr_in6 address = {AF_INET6, htons(endpoint.port), 0, {}, 0};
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

std::uint64_t namespace_cookie()
{
    const Fd any(checked(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "open a socket"));
    std::uint64_t cookie = 0;
    socklen_t size = sizeof cookie;
    checked(getsockopt(any.get(), SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &size), "name the network namespace");
    return cookie;
}

std::vector<pm_address> own_addresses()
{
    std::vector<pm_address> all;
    ifaddrs* first = nullptr;
    if (getifaddrs(&first) != 0)
        return all;
    const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner(first, freeifaddrs);
    for (const ifaddrs* each = first; each != nullptr; each = each->ifa_next) {
        if (each->ifa_addr == nullptr ||
            (each->ifa_addr->sa_family != AF_INET && each->ifa_addr->sa_family != AF_INET6))
            continue;
        SocketAddress own;
        own.get()->sa_family = each->ifa_addr->sa_family;
        std::memcpy(own.get(), each->ifa_addr, own.size());
        all.push_back(own.endpoint().address);
    }
    return all;
}

bool is_own_address(const pm_address& address)
{
    return std::ranges::any_of(own_addresses(), [&](const pm_address& own) { return same(own, address); });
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
