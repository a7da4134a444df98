#pragma once

#include <functional>
#include <unordered_map>
#include <vector>

#include "common/daemon/log.h"
#include "common/past/loss_run.h"
#include "common/system/fd.h"
#include "common/text/json.h"

namespace pricemark {

/// Finds the queues, the loss and the outages in the readings of many lines, links or paths, and logs each as it ends.
class Events : NonCopyable {
public:
    static constexpr Seconds gap = 2s;       ///< a calm this long ends an event
    static constexpr Seconds longest = 5min; ///< of a queue's. Then a new one begins, with the fillers of its own time
    static constexpr std::size_t most_kept = 10'000;
    static constexpr Seconds longest_search = 366 * 24h;
    static constexpr double lines_at_once = 20;
    static constexpr Seconds line_period = 5s;

    enum class Phase { calm, begins, goes_on }; ///< a pause within an event is calm
    using Log = std::function<void(const std::string&)>;
    /// Gives the fields that say where an event is.
    using Place = std::function<Json()>;

    explicit Events(
        Log write = [](const std::string& line) { log::info("{}", line); }, std::uint64_t last_id = 0)
        : log_(std::move(write)), last_id_(last_id)
    {}
    /// Logs those that still go on.
    ~Events();

    /// Returns the phase of the key's queue. It looks for loss and outages only with a `place`.
    Phase add(const std::string& key, const Moment& moment, const Place& place = {});
    /// Says where the key's present queue is and who causes it, in fields that replace any earlier ones.
    void describe(const std::string& key, Json details);
    /// Ends the key's present queue as of an earlier time, and begins another then. Each gets one of the peaks.
    void split(const std::string& key, Seconds time, std::pair<Seconds, Seconds> peaks);
    /// Ends the events of those that are no longer read.
    void close_forgotten(Seconds time);

    /// Oldest first. A path's that a line's has turned out to account for has only its `id`, and is to be forgotten.
    [[nodiscard]] Json json(Seconds time) const;
    void forget_closed() { closed_.clear(); }

private:
    enum class Kind { queue, loss, outage };

    struct Event {
        std::uint64_t id = 0;
        Seconds start{};
        Seconds end{};
        Seconds peak{};
        double drops = 0;
        Json details = Json::object();
        Kind kind = Kind::queue;
        double packets = 0;
        Subject subject = Subject::link;
        bool is_void = false; ///< since it was explained when it ended

        [[nodiscard]] Seconds ends_after() const { return kind == Kind::loss ? LossRun::gap : gap; }
        [[nodiscard]] Json json(bool is_ongoing) const;
    };
    using Open = std::unordered_map<std::string, Event>;

    Phase follow_queue(const std::string& key, const Moment& moment);
    void follow_outage(const std::string& key, const Moment& moment, const Place& place);
    void follow_loss(const std::string& key, const Moment& moment, const Place& place);
    /// Whether it is a path's queue that a line's accounts for. One full modem makes one for each path through it.
    [[nodiscard]] bool is_explained(const Event& event) const;
    Open& open(Kind kind) { return open_.at(std::size_t(kind)); }
    void close(Event event);

    Log log_;
    std::array<Open, 3> open_; ///< by kind
    std::unordered_map<std::string, LossRun> losing_;
    struct {
        Seconds start{INFINITY};
        Seconds end{-INFINITY};
        Seconds peak{};
    } on_lines_; ///< the last stretch of time in which any had a queue
    std::vector<Event> closed_;
    Seconds time_{}; ///< of the last reading
    Seconds lines_paid_until_{-INFINITY};
    unsigned unlogged_ = 0;
    std::uint64_t last_id_;
};

/// Where too many events are kept, those go first for which this is least. `age` is from its end.
double worth_of(const Json& event, Seconds age);

} // namespace pricemark
