#include "common/daemon/keyboard.h"

#include <unistd.h>

namespace pricemark {

Keyboard::Keyboard()
{
    termios mode{};
    // A job in the background would be stopped for this.
    if (tcgetpgrp(STDIN_FILENO) != getpgrp() || tcgetattr(STDIN_FILENO, &mode) != 0)
        return;
    before_ = mode;
    mode.c_lflag &= ~tcflag_t(ICANON | ECHO);
    mode.c_cc[VMIN] = 1;
    tcsetattr(STDIN_FILENO, TCSANOW, &mode);
}

Keyboard::~Keyboard()
{
    if (before_)
        tcsetattr(STDIN_FILENO, TCSANOW, &*before_);
}

bool Keyboard::sleep(Interrupts& interrupts, Seconds time) const
{
    const Seconds end = now() + time;
    while (interrupts.wait_until(end, before_ ? STDIN_FILENO : -1) == Interrupts::Event::readable)
        if (char key = 0; read(STDIN_FILENO, &key, 1) != 1 || key == 'q' || key == 'Q')
            return false;
    return !interrupts.signalled();
}

} // namespace pricemark
