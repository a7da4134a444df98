#pragma once

#include <linux/netlink.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <optional>
#include <vector>

#include "common/system/fd.h"
#include "common/text/address.h"
#include "common/text/error.h"

namespace pricemark {

/// An Endpoint as the socket calls take and give it.
class SocketAddress {
public:
    SocketAddress() = default;
    /// `scope` is the interface of a link-local IPv6 address.
    explicit SocketAddress(const Endpoint& endpoint, unsigned scope = 0);
    /// The address that a socket is bound to.
    static SocketAddress of(const Fd& socket);

    [[nodiscard]] Endpoint endpoint() const;
    [[nodiscard]] unsigned scope() const;
    [[nodiscard]] sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage_); }
    [[nodiscard]] const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage_); }
    [[nodiscard]] socklen_t size() const
    {
        return storage_.ss_family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6);
    }

private:
    sockaddr_storage storage_{};
};

Fd open_socket(pm_family family, int type);
void bind_socket(const Fd& socket, const Endpoint& local);
void connect_socket(const Fd& socket, const Endpoint& remote);
/// A TCP socket that does not block. An error names `flag` as the way to choose another address.
Fd open_listener(const Endpoint& endpoint, std::string_view flag);

template <typename Value>
void set_option(const Fd& socket, int level, int name, const Value& value)
{
    checked(setsockopt(socket.get(), level, name, &value, sizeof value), "set a socket option");
}

/// The kernel's number for this thread's network namespace, which no other has had since it booted.
std::uint64_t namespace_cookie();

struct InterfaceAddress {
    pm_address address;
    unsigned length; ///< of its prefix
    unsigned ifindex;
    bool is_global;
};

/// Nothing unless the RTM_NEWADDR is of IP.
std::optional<InterfaceAddress> address_in(const nlmsghdr& message);
/// Those of the interfaces in this thread's network namespace.
std::vector<InterfaceAddress> interface_addresses();
std::vector<pm_address> own_addresses();
bool is_own_address(const pm_address& address);
/// The one that this host would send to `far` from. Nothing if it has no route there.
std::optional<pm_address> own_address_for(const pm_address& far);
/// Of a name or an address, the best first. It throws if there are none, and may wait for a name server.
std::vector<pm_address> addresses_of(const std::string& host, std::optional<pm_family> family = {});

/// Sets the DSCP and ECN bits of what the socket sends.
void set_traffic_class(const Fd& socket, pm_family family, int value);
void set_ttl(const Fd& socket, pm_family family, int ttl);

} // namespace pricemark
