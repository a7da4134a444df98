#pragma once

#include <condition_variable>
#include <future>
#include <thread>

#include "common/daemon/daemon.h"

namespace pricemark {

/// Does a daemon's work on a thread of its own, so that it holds up nothing on the caller's.
class Background : NonCopyable {
public:
    explicit Background(Daemon daemon);

    /// Hands the interfaces on, and returns at once. It throws what has ended the thread.
    void follow(const Interfaces& interfaces, bool have_changed);
    /// Waits for the daemon's reload, and throws what that throws.
    void reload(const Meanwhile& meanwhile);

private:
    void work(const std::stop_token& stop);

    Daemon daemon_;
    std::mutex mutex_; ///< for all but the thread
    std::condition_variable_any asked_;
    std::shared_ptr<const Interfaces> interfaces_;
    bool have_changed_ = false;
    bool is_to_follow_ = false;
    std::packaged_task<void(const Meanwhile&)> reload_;
    std::exception_ptr failure_;
    std::jthread thread_;
};

} // namespace pricemark
