#pragma once

#include <mutex>

#include "common/http/http_server.h"
#include "common/past/events.h"
#include "common/past/hour.h"

namespace pricemark {

/// What a daemon remembers of its links or paths, each under a key. It may be used from any thread.
class Past : NonCopyable {
public:
    Events::Phase add(const std::string& key, const Moment& moment);
    /// These three as those of Events.
    void describe(const std::string& key, Json details);
    void split(const std::string& key, Seconds time, std::pair<Seconds, Seconds> peaks);
    void close_forgotten(Seconds time);

    /// /events and /history. This must outlive them.
    [[nodiscard]] HttpServer::JsonPages pages() const;

private:
    mutable std::mutex mutex_;
    Events events_;
    Hour hour_;
};

} // namespace pricemark
