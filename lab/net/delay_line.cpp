#include "lab/net/delay_line.h"

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/resource.h>

#include <cstring>
#include <map>

#include "common/text/error.h"

namespace pricemark {

DelayLine::DelayLine(const Host& router, const std::string& interface, Delay delay)
    : delay_(std::move(delay)), tun_(router.inside([] {
          return Fd(checked(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC), "open /dev/net/tun"));
      }))
{
    ifreq request{};
    std::ranges::copy(std::string_view("distance"), request.ifr_name);
    request.ifr_flags = IFF_TUN | IFF_NO_PI | IFF_VNET_HDR;
    checked(ioctl(tun_.get(), TUNSETIFF, &request), "make a tun device");
    checked(ioctl(tun_.get(), TUNSETOFFLOAD, TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO_ECN), "set a tun device's offloads");
    for (const char* name : {"all", "distance"})
        router.sysctl(fmt::format("ipv4/conf/{}/rp_filter", name), "0");
    router.run("ip link set distance txqueuelen 10000 up");
    router.run("ip route add default dev distance table 7");
    router.run(fmt::format("ip rule add iif {} table 7", interface));
    thread_ = std::jthread(std::bind_front(&DelayLine::carry, this));
}

void DelayLine::carry(const std::stop_token& stop) const
{
    constexpr std::size_t destination_at = 10 + 16; // after virtio's header, whose own C++ cannot read
    setpriority(PRIO_PROCESS, id_t(gettid()), -20); // its lateness would pass for a queue
    std::multimap<Seconds, std::vector<std::uint8_t>> held;
    std::vector<std::uint8_t> buffer(1U << 17);
    while (!stop.stop_requested()) {
        const Seconds pause = std::clamp<Seconds>(held.empty() ? 1s : held.begin()->first - now(), 0s, 50ms);
        const timespec timeout = {0, long(pause / 1ns)};
        pollfd readable = {tun_.get(), POLLIN, 0};
        ppoll(&readable, 1, &timeout, nullptr);
        for (ssize_t size = 0; (size = read(tun_.get(), buffer.data(), buffer.size())) > 0;) {
            std::uint32_t destination = 0;
            std::memcpy(&destination, &buffer[destination_at], sizeof destination);
            if (const std::optional<Seconds> delay = delay_(pm_ipv4(destination)))
                held.emplace(now() + *delay, std::vector(buffer.begin(), buffer.begin() + size));
        }
        for (const Seconds time = now(); !held.empty() && held.begin()->first <= time; held.erase(held.begin()))
            std::ignore = write(tun_.get(), held.begin()->second.data(), held.begin()->second.size());
    }
}

} // namespace pricemark
