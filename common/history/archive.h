#pragma once

#include <condition_variable>
#include <thread>

#include "common/history/chart.h"
#include "common/history/store.h"
#include "common/http/http_server.h"
#include "common/past/past.h"
#include "common/text/trouble.h"

namespace pricemark {

struct TimeSpan {
    double end; ///< in seconds since 1970
    Seconds length;

    /// From `since` and `until`. Without those it has the usual length, and ends now.
    static TimeSpan in(const HttpServer::Query& query, Seconds usual);
};

/// Stores what the roles have seen, on a thread of its own, and answers questions about it.
///
/// No failure of the store reaches the roles. What cannot be stored waits in memory, within a bound, and is shown too.
class Archive : NonCopyable {
public:
    static constexpr Seconds save_period = 8s;
    static constexpr std::size_t most_waiting_steps = 50'000;

    /// In memory, if the path is empty.
    Archive(std::string path, Seconds keep, std::vector<std::shared_ptr<Past>> pasts);
    ~Archive();

    /// Its thread calls this in time.
    void save();
    /// /events, /history and /steps. This must outlive them.
    [[nodiscard]] HttpServer::JsonPages pages();
    /// The last to begin of those that reach into the span, oldest first.
    [[nodiscard]] Json events(TimeSpan span, std::size_t most);
    [[nodiscard]] Json history(const std::string& name, TimeSpan span);
    /// For a report on another host: the charts of the lines and peers, or with `has_inside` of all, up to 64.
    [[nodiscard]] Json steps(Seconds span, bool has_inside);
    [[nodiscard]] Trouble trouble() const;

private:
    void gather();
    /// Returns whether it has done the work, which it may begin twice.
    bool with_store(const std::function<void(Store&)>& work);
    void set_aside_damaged();
    void set_trouble(Trouble trouble);
    /// With that of the daemon itself.
    std::pair<Chart, Chart> charts_of(const std::string& name, TimeSpan span);

    std::string path_;
    Seconds keep_;
    std::vector<std::shared_ptr<Past>> pasts_;
    std::mutex mutex_; ///< for the next five
    std::optional<Store> store_;
    std::vector<Step> waiting_steps_;
    std::map<std::uint64_t, Json> waiting_events_;
    Seconds gathered_at_ = now();
    Seconds next_thinning_{};
    mutable std::mutex trouble_mutex_; ///< so that a slow disk does not hold up /status
    Trouble trouble_;
    Trouble damage_;
    std::jthread thread_;
};

} // namespace pricemark
