#pragma once

#include <memory>
#include <thread>

#include "common/system/fd.h"

struct event;
struct event_base;

namespace pricemark {

/// A libevent loop on a thread of its own. Its owner must stop it before freeing what it serves.
class EventThread : NonCopyable {
public:
    EventThread();
    ~EventThread() { stop(); }

    [[nodiscard]] event_base* base() const { return base_.get(); }
    void start();
    void stop();

private:
    Fd stop_;
    std::shared_ptr<event_base> base_;
    std::shared_ptr<event> on_stop_;
    std::jthread thread_;
};

} // namespace pricemark
