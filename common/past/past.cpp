#include "common/past/past.h"

#include <random>

namespace pricemark {

// Events of many runs are stored by their ids, which no clock can keep apart. JavaScript has 53 bits for them.
Past::Past()
    : events_([](const std::string& line) { log::info("{}", line); }, std::uint64_t(std::random_device()()) << 20)
{}

Events::Phase Past::add(const std::string& key, const Moment& moment, const Events::Place& place)
{
    const std::scoped_lock lock(mutex_);
    sums_.add(key, moment);
    return events_.add(key, moment, place);
}

void Past::describe(const std::string& key, Json details)
{
    const std::scoped_lock lock(mutex_);
    events_.describe(key, std::move(details));
}

void Past::split(const std::string& key, Seconds time, std::pair<Seconds, Seconds> peaks)
{
    const std::scoped_lock lock(mutex_);
    events_.split(key, time, peaks);
}

void Past::close_forgotten(Seconds time)
{
    const std::scoped_lock lock(mutex_);
    events_.close_forgotten(time);
}

Past::News Past::take_news()
{
    const std::scoped_lock lock(mutex_);
    News news = {sums_.take_steps(), events_.json(now())};
    events_.forget_closed();
    return news;
}

std::vector<Step> Past::seconds_of(const std::string& key) const
{
    const std::scoped_lock lock(mutex_);
    return sums_.seconds_of(key);
}

Seconds Past::latest_peak(const std::string& key) const
{
    const std::scoped_lock lock(mutex_);
    return sums_.peak_since(key, now() - 2s);
}

} // namespace pricemark
