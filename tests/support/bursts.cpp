#include "tests/support/bursts.h"

#include "common/system/socket.h"
#include "tests/support/culprits.h"

namespace pricemark::test {
namespace {

double seconds_in(const timespec& time)
{
    return double(time.tv_sec % 1'000'000) + double(time.tv_nsec) / 1e9;
}

} // namespace

BurstyPath::BurstyPath(Seconds burst, double duty, const std::string& shared_flags)
{
    chain[1].run("tc qdisc add dev out root tbf rate 50mbit burst 3000 latency 200ms");
    agent = start(chain[1], "agent --dev out --to any " + shared_flags);
    receiver = start(chain.receiver(), "receiver --dev in --listen :9762 " + shared_flags);
    const auto endpoint = [&](std::uint16_t port) { return Endpoint{parse_address(chain.receiver_address()), port}; };
    const auto bound = [&](std::uint16_t port) {
        Fd socket = chain.receiver().inside([] { return open_socket(PM_IPV4, SOCK_DGRAM); });
        bind_socket(socket, endpoint(port));
        return socket;
    };
    const auto connected = [&](std::uint16_t port, Ecn ecn) {
        auto socket = std::make_shared<Fd>(chain.sender().inside([] { return open_socket(PM_IPV4, SOCK_DGRAM); }));
        set_traffic_class(*socket, PM_IPV4, ecn);
        set_option(*socket, SOL_SOCKET, SO_SNDBUFFORCE, 4 << 20);
        connect_socket(*socket, endpoint(port));
        return socket;
    };
    sink_ = bound(7001);
    auto arriving = std::make_shared<Fd>(bound(7000));
    set_option(*arriving, SOL_SOCKET, SO_TIMESTAMPNS, 1);
    set_option(*arriving, SOL_SOCKET, SO_RCVBUFFORCE, 4 << 20);
    threads_.push_back(about_every(20ms, [this, arriving] { note_wait(*arriving); }));
    threads_.push_back(about_every(500us, [socket = connected(7000, ect0)] {
        timespec sent{};
        clock_gettime(CLOCK_REALTIME, &sent);
        send(socket->get(), &sent, sizeof sent, MSG_DONTWAIT);
    }));
    threads_.push_back(about_every(burst / duty, [socket = connected(7001, not_ect), burst] {
        const std::array<char, 1400> filling{};
        for (long packets = std::lround(rate.bytes_in(burst) / 1442); packets > 0; packets--)
            send(socket->get(), filling.data(), filling.size(), MSG_DONTWAIT);
    }));
}

void BurstyPath::note_wait(const Fd& socket)
{
    for (;;) {
        timespec sent{};
        iovec data = {&sent, sizeof sent};
        alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control{};
        msghdr message = {nullptr, 0, &data, 1, control.data(), control.size(), 0};
        if (recvmsg(socket.get(), &message, MSG_DONTWAIT) != sizeof sent)
            return;
        timespec arrived{};
        std::memcpy(&arrived, &control[CMSG_LEN(0)], sizeof arrived);
        const std::scoped_lock lock(mutex_);
        waits_.push_back(seconds_in(arrived) - seconds_in(sent));
    }
}

std::vector<double> BurstyPath::waits() const
{
    const std::scoped_lock lock(mutex_);
    return waits_;
}

} // namespace pricemark::test
