#pragma once

#include <csignal>
#include <optional>

#include "common/system/fd.h"
#include "common/text/units.h"

namespace pricemark {

/// Turns SIGINT, SIGTERM and SIGHUP into something to wait for, so that destructors run. Make it before any thread.
class Interrupts : NonCopyable {
public:
    enum class Event { timeout, readable, stop, hangup };

    Interrupts();
    ~Interrupts();

    /// Waits for a signal, for `fd` to be readable if it is not -1, or until the monotonic clock reaches `deadline`.
    Event wait_until(Seconds deadline, int fd = -1);
    /// For commands that end on any signal: sleeps, and returns false once one has come.
    bool sleep(Seconds time);
    /// Whether any signal has come yet.
    [[nodiscard]] bool signalled() const { return signalled_; }

private:
    sigset_t before_{};
    Fd fd_;
    bool signalled_ = false;
};

} // namespace pricemark
