#pragma once

#include <mutex>

#include "common/past/events.h"
#include "common/past/recent_sums.h"

namespace pricemark {

/// What a role has seen of its lines, links or paths, each under a key, until the Archive takes it. It does no I/O but
/// for the log, and may be used from any thread.
class Past : NonCopyable {
public:
    struct News {
        std::vector<Step> steps;
        Json events;
    };

    Past();

    /// These four as those of Events.
    Events::Phase add(const std::string& key, const Moment& moment, const Events::Place& place = {});
    void describe(const std::string& key, Json details);
    void split(const std::string& key, Seconds time, std::pair<Seconds, Seconds> peaks);
    void close_forgotten(Seconds time);

    News take_news();
    /// As RecentSums's.
    [[nodiscard]] std::vector<Step> seconds_of(const std::string& key) const;
    /// The longest wait of the last few seconds.
    [[nodiscard]] Seconds latest_peak(const std::string& key) const;

private:
    mutable std::mutex mutex_;
    Events events_;
    RecentSums sums_;
};

} // namespace pricemark
