#include "common/past/past.h"

#include "common/text/error.h"

namespace pricemark {

Events::Phase Past::add(const std::string& key, const Moment& moment)
{
    const std::scoped_lock lock(mutex_);
    hour_.add(key, moment);
    return events_.add(key, moment);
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

HttpServer::JsonPages Past::pages() const
{
    const auto since = [](const HttpServer::Query& query, Seconds longest) {
        return query.contains("since") ? parse_age(query.at("since"), longest) : longest;
    };
    const auto events = [=, this](const HttpServer::Query& query) {
        const Seconds span = since(query, Events::longest_search);
        const auto most = query.contains("most") ? parse_integer(query.at("most"), 1, INT32_MAX) : INT32_MAX;
        const std::scoped_lock lock(mutex_);
        return Json{{"events", events_.json(now(), span, std::size_t(most))}}.dump();
    };
    const auto history = [=, this](const HttpServer::Query& query) {
        const Seconds span = since(query, Hour::span);
        if (!query.contains("of"))
            throw UsageError("/history needs of=LINK or of=SRC+DST");
        const std::scoped_lock lock(mutex_);
        return hour_.json(query.at("of"), now(), span).dump();
    };
    return {{"/events", events}, {"/history", history}};
}

} // namespace pricemark
