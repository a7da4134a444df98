#pragma once

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>

#include <array>
#include <thread>

#include "common/system/fd.h"
#include "common/text/error.h"
#include "common/text/units.h"

namespace pricemark::test {

/// Two terminals, joined by a line of a fixed rate.
class SerialLine : NonCopyable {
public:
    explicit SerialLine(BitRate rate)
    {
        constexpr int flags = O_RDWR | O_NOCTTY | O_CLOEXEC;
        for (std::size_t i = 0; i < 2; i++) {
            masters_[i] = Fd(checked(posix_openpt(flags | O_NONBLOCK), "open a terminal"));
            unlockpt(masters_[i].get());
            ends_[i] = Fd(checked(ioctl(masters_[i].get(), TIOCGPTPEER, flags), "open its other end"));
        }
        for (std::size_t i = 0; i < 2; i++)
            carriers_[i] = std::jthread(carry, masters_[i].get(), masters_[1 - i].get(), rate);
    }

    [[nodiscard]] const Fd& end(std::size_t which) const { return ends_.at(which); }

private:
    /// What the far end has no room for is lost, as on a real line.
    static void carry(const std::stop_token& stop, int from, int to, BitRate rate)
    {
        constexpr Seconds catching_up = 50ms; // for when the thread wakes late
        std::array<char, 1024> bytes{};
        for (Seconds free_at = now(); !stop.stop_requested(); std::this_thread::sleep_for(free_at - now())) {
            pollfd ready{from, POLLIN, 0};
            const ssize_t got = poll(&ready, 1, 100) > 0 ? read(from, bytes.data(), bytes.size()) : 0;
            if (got > 0 && write(to, bytes.data(), std::size_t(got)) > 0)
                free_at = std::max(free_at, now() - catching_up) + rate.time_to_send(double(got));
        }
    }

    std::array<Fd, 2> masters_;
    std::array<Fd, 2> ends_;
    std::array<std::jthread, 2> carriers_;
};

} // namespace pricemark::test
