#include "common/daemon/interrupts.h"

#include <poll.h>
#include <sys/signalfd.h>

#include <algorithm>
#include <array>

#include "common/text/error.h"

namespace pricemark {

Interrupts::Interrupts()
{
    sigset_t wanted{};
    sigemptyset(&wanted);
    for (const int number : {SIGINT, SIGTERM, SIGHUP})
        sigaddset(&wanted, number);
    fd_ = Fd(checked(signalfd(-1, &wanted, SFD_CLOEXEC | SFD_NONBLOCK), "wait for signals"));
    // A log reader or an HTTP client that goes away must not end the process.
    sigaddset(&wanted, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &wanted, &before_);
}

Interrupts::~Interrupts()
{
    // A second Ctrl-C during the clean-up has nothing left to interrupt.
    for (signalfd_siginfo info{}; read(fd_.get(), &info, sizeof info) > 0;) {
    }
    pthread_sigmask(SIG_SETMASK, &before_, nullptr);
}

Interrupts::Event Interrupts::wait_until(Seconds deadline, int fd)
{
    const auto left = std::chrono::ceil<std::chrono::nanoseconds>(std::max(deadline - now(), Seconds(0))).count();
    const timespec timeout = {left / 1'000'000'000, left % 1'000'000'000};
    std::array<pollfd, 2> watched = {{{fd_.get(), POLLIN, 0}, {fd, POLLIN, 0}}};
    if (ppoll(watched.data(), watched.size(), &timeout, nullptr) <= 0)
        return Event::timeout;
    signalfd_siginfo info{};
    if (watched[0].revents == 0 || read(fd_.get(), &info, sizeof info) <= 0)
        return Event::readable;
    signalled_ = true;
    return info.ssi_signo == SIGHUP ? Event::hangup : Event::stop;
}

bool Interrupts::sleep(Seconds time)
{
    if (!signalled_)
        wait_until(now() + time);
    return !signalled_;
}

} // namespace pricemark
