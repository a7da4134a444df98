#pragma once

#include <termios.h>

#include <optional>

#include "common/daemon/interrupts.h"

namespace pricemark {

/// While this lives, a terminal gives keys as they are pressed and does not show them.
class Keyboard : NonCopyable {
public:
    Keyboard();
    ~Keyboard();

    /// Sleeps, and returns false as soon as q is pressed or a signal comes.
    bool sleep(Interrupts& interrupts, Seconds time) const;

private:
    std::optional<termios> before_;
};

} // namespace pricemark
