#include "tests/support/control.h"

namespace pricemark::test {

double allowed_by(double price)
{
    return std::exp2(35 - 18 * price);
}

tcp_info info_of(const Fd& socket)
{
    tcp_info info{};
    socklen_t size = sizeof info;
    checked(getsockopt(socket.get(), SOL_TCP, TCP_INFO, &info, &size), "read a connection's state");
    return info;
}

std::string control_of(const Fd& socket)
{
    std::array<char, 17> name{};
    socklen_t size = name.size() - 1;
    checked(getsockopt(socket.get(), SOL_TCP, TCP_CONGESTION, name.data(), &size), "read a connection's control");
    return name.data();
}

double pacing_limit(const Fd& socket)
{
    std::uint64_t bytes = 0;
    socklen_t size = sizeof bytes;
    getsockopt(socket.get(), SOL_SOCKET, SO_MAX_PACING_RATE, &bytes, &size);
    return 8 * double(bytes);
}

void ControlTest::start_sender(std::string_view flags)
{
    if (!cgroup)
        cgroup.emplace();
    sender.reset();
    sender =
        Service(chain->sender(),
                unprivileged(pricemark(fmt::format("sender {} --cgroup {}", flags, cgroup->path())), daemon_rights));
}

void ControlTest::start_marking(double price)
{
    start_daemons(fmt::format("--price {}", price), "--full-scale 100%");
}

void ControlTest::start_daemons(std::string_view agent_flags, std::string_view shared)
{
    agent.reset();
    receiver.reset();
    agent = start(router(), fmt::format("agent --dev out --to any {} {}", agent_flags, shared));
    receiver = Service(
        chain->receiver(),
        unprivileged(pricemark(fmt::format("receiver --dev in --feedback --cgroup {} {}", cgroup->path(), shared)),
                     daemon_rights));
}

Flow ControlTest::flow(pm_family family, std::optional<BitRate> own_limit) const
{
    return {chain->sender(), chain->receiver(), chain->receiver_address(family), {"pricemark", own_limit}};
}

} // namespace pricemark::test
