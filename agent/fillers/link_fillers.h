#pragma once

#include <map>

#include "common/past/tally.h"

namespace pricemark {

/// A link's queues at one reading, whatever its law makes of them.
struct Waits {
    std::optional<Seconds> longest = {}; ///< absent if it has no queue, or no known rate
    Seconds mean{};                      ///< as if it were one FIFO
    double sent_bytes = 0;               ///< these two since the reading before
    double drops = 0;
    std::vector<std::pair<std::uint32_t, Seconds>> classes = {}; ///< those with a backlog, by id
    double sent_packets = 0;                                     ///< as `sent_bytes`
};

/// A packet that was drawn as it joined a link's queue.
struct Drawn {
    Origin origin;
    double bytes = 0;                 ///< that it stands for
    std::uint32_t class_id = 0;       ///< 0 if the qdisc's filters choose it, which no program can see
    std::optional<Seconds> wait = {}; ///< of its flow, lately, if the link is timed
};

/// Who fills one link's queues: by the sum, over each one's packets, of size × the queue that it met.
class LinkFillers {
public:
    static constexpr Seconds memory = 3s;     ///< the time constant of the present shares
    static constexpr Seconds shown_for = 30s; ///< after the last queue, so that a scrape finds them

    /// Takes the packets that came since the last reading. They count as fillers only while the link `is_queued`.
    void add(const std::vector<Drawn>& packets, const Waits& waits, bool is_queued, Seconds time);
    void begin_event() { of_event_ = Tally(); }

    [[nodiscard]] std::vector<Filler> now() const { return of_link_.largest(); }
    [[nodiscard]] std::vector<Filler> of_event() const { return of_event_.largest(); }
    /// By bytes, with or without a queue.
    [[nodiscard]] std::vector<Filler> users() const { return users_.largest(); }
    /// Nothing if its packets cannot be told from another class's.
    [[nodiscard]] std::optional<std::vector<Filler>> of_class(std::uint32_t id) const;

private:
    struct Class {
        std::array<Seconds, 2> waits{};   ///< at this reading and the one before
        std::array<Seconds, 2> lowest{};  ///< in this epoch and the one before
        std::array<Seconds, 2> highest{}; ///< likewise
        Seconds queued_at{};
        Tally fillers{memory};
        double sure = 0; ///< the weight of its own packets, and of those that may be
        double unsure = 0;

        /// The logarithm of the factor by which a wait is outside those that it has lately had.
        [[nodiscard]] double distance_to(Seconds wait) const;
    };

    void follow_classes(const Waits& waits, Seconds time);
    /// Returns the queue that the packet met.
    Seconds weigh(const Drawn& packet, const Waits& waits, Seconds time);
    void add_by_wait(const Drawn& packet, Seconds wait, Seconds time);

    Tally of_link_{memory};
    Tally of_event_;
    Tally users_{memory};
    std::map<std::uint32_t, Class> classes_;
    Seconds mean_before_{};
    Seconds longest_before_{};
    Seconds read_at_{};
    Seconds queued_at_{};
    Seconds used_at_{};
    Seconds epoch_end_{};
};

} // namespace pricemark
