#include "common/daemon/background.h"

#include "common/text/error.h"

namespace pricemark {

Background::Background(Daemon daemon) : daemon_(std::move(daemon))
{
    thread_ = std::jthread([this](const std::stop_token& stop) {
        try {
            work(stop);
        } catch (...) {
            const std::scoped_lock lock(mutex_);
            failure_ = std::current_exception();
        }
    });
}

void Background::work(const std::stop_token& stop)
{
    Seconds next_tick{};
    const Meanwhile tick_if_due = [&] {
        if (now() < next_tick)
            return;
        const Seconds period = daemon_.tick();
        next_tick = now() + period;
    };
    for (bool has_more = false; !stop.stop_requested(); tick_if_due()) {
        std::unique_lock lock(mutex_);
        asked_.wait_for(lock, stop, next_tick - now(), [&] { return has_more || is_to_follow_ || reload_.valid(); });
        auto reload = std::exchange(reload_, {});
        const bool follows = std::exchange(is_to_follow_, false) || has_more;
        const bool have_changed = std::exchange(have_changed_, false);
        const auto interfaces = interfaces_;
        lock.unlock();
        if (reload.valid())
            reload(tick_if_due);
        if (follows)
            has_more = daemon_.follow(*interfaces, have_changed, tick_if_due);
    }
}

void Background::follow(const Interfaces& interfaces, bool have_changed)
{
    const std::scoped_lock lock(mutex_);
    if (failure_)
        std::rethrow_exception(failure_);
    if (have_changed || !interfaces_)
        interfaces_ = std::make_shared<const Interfaces>(interfaces);
    have_changed_ = have_changed_ || have_changed;
    is_to_follow_ = true;
    asked_.notify_one();
}

void Background::reload(const Meanwhile& meanwhile)
{
    std::unique_lock lock(mutex_);
    reload_ = decltype(reload_)(daemon_.reload);
    std::future<void> done = reload_.get_future();
    asked_.notify_one();
    for (; done.wait_for(0s) != std::future_status::ready; lock.lock()) {
        if (failure_)
            std::rethrow_exception(failure_);
        lock.unlock();
        done.wait_for(1ms);
        meanwhile();
    }
    done.get();
}

} // namespace pricemark
