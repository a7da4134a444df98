#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "common/system/fd.h"

namespace pricemark {

/// A signal brings no answer. So whoever wants one connects to the daemon, sends SIGHUP, and then reads the outcome.
class ReloadAskers {
public:
    ReloadAskers();

    /// Call before the settings are read, so that no asker gets the outcome for a file older than its own.
    void gather();
    /// `failure` is empty for success.
    void answer(const std::string& failure);

private:
    Fd listener_;
    std::vector<Fd> askers_;
};

/// Has a daemon read its settings again, and throws its reason if it keeps the old ones.
void ask_to_reload(pid_t daemon);

} // namespace pricemark
