#include "common/system/claim.h"

#include <sys/socket.h>
#include <sys/un.h>

#include "common/text/error.h"

namespace pricemark {

// An abstract socket name belongs to one network namespace, and is free again the moment its owner dies.
Fd claim(std::string_view role, int ifindex, std::string_view place)
{
    const std::string name = fmt::format("pricemark/{}/{}", role, ifindex);
    sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
    name.copy(&address.sun_path[1], sizeof address.sun_path - 1);
    Fd holder(checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "open a socket"));
    if (bind(holder.get(), reinterpret_cast<const sockaddr*>(&address),
             socklen_t(offsetof(sockaddr_un, sun_path) + 1 + name.size())) == 0)
        return holder;
    if (errno == EADDRINUSE)
        throw Error("another pricemark {} is running on {}. Stop it first; `ss -xap src @{}` shows its process", role,
                    place, name);
    throw Error("cannot claim {}: {}", place, describe_errno());
}

} // namespace pricemark
