#pragma once

#include <functional>
#include <unordered_map>
#include <vector>

#include "common/daemon/log.h"
#include "common/past/moment.h"
#include "common/system/fd.h"
#include "common/text/json.h"

namespace pricemark {

/// Finds the episodes of queueing in the readings of many links or paths, keeps them, and logs each as it ends.
class Events : NonCopyable {
public:
    static constexpr Seconds gap = 2s;       ///< a calm this long ends an event
    static constexpr Seconds longest = 5min; ///< then a new one begins, so that each has the fillers of its own time
    static constexpr std::size_t most_kept = 10'000;
    static constexpr Seconds longest_search = 366 * 24h;
    static constexpr double lines_at_once = 20;
    static constexpr Seconds line_period = 5s;

    enum class Phase { calm, begins, goes_on }; ///< a pause within an event is calm
    using Log = std::function<void(const std::string&)>;

    explicit Events(Log write = [](const std::string& line) { log::info("{}", line); }) : log_(std::move(write)) {}
    /// Logs those that still go on.
    ~Events();

    Phase add(const std::string& key, const Moment& moment);
    /// Says where the key's present event is and who causes it, in fields that replace any earlier ones.
    void describe(const std::string& key, Json details);
    /// Ends the key's present event as of an earlier time, and begins another then. Each gets one of the peaks.
    void split(const std::string& key, Seconds time, std::pair<Seconds, Seconds> peaks);
    /// Ends the events of links and paths that are no longer read.
    void close_forgotten(Seconds time);

    /// The newest of those that reach into the last `span`, oldest first.
    [[nodiscard]] Json json(Seconds time, Seconds span, std::size_t most = SIZE_MAX) const;

private:
    struct Event {
        std::uint64_t id = 0;
        Seconds start{};
        Seconds end{};
        Seconds peak{};
        double drops = 0;
        Json details = Json::object();

        [[nodiscard]] Json json(bool is_ongoing) const;
    };

    void close(Event event);

    Log log_;
    std::unordered_map<std::string, Event> open_;
    std::vector<Event> closed_;
    Seconds time_{}; ///< of the last reading
    Seconds lines_paid_until_{-INFINITY};
    unsigned unlogged_ = 0;
    std::uint64_t begun_ = 0;
};

} // namespace pricemark
