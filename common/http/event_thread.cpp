#include "common/http/event_thread.h"

#include <sys/eventfd.h>

#include "common/http/libevent.h"

namespace pricemark {

EventThread::EventThread()
    : stop_(checked(eventfd(0, EFD_CLOEXEC), "make an eventfd")), base_(owned(event_base_new(), event_base_free))
{
    const auto end = [](int, short, void* base) { event_base_loopbreak(static_cast<event_base*>(base)); };
    on_stop_ = owned(event_new(base(), stop_.get(), EV_READ, end, base()), event_free);
    event_add(on_stop_.get(), nullptr);
}

void EventThread::start()
{
    thread_ = std::jthread([this] { event_base_dispatch(base()); });
}

void EventThread::stop()
{
    eventfd_write(stop_.get(), 1);
    if (thread_.joinable())
        thread_.join();
}

} // namespace pricemark
