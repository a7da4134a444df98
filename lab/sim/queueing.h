#pragma once

#include "lab/sim/queue.h"
#include "receiver/answer/path_report.h"

namespace pricemark {

/// What the marked traffic is. Datagrams have ids of their own, and batches are datagrams that are cut into 1 to
/// `segments`. The others have TCP's timestamps.
enum class Traffic { datagrams, batches, streams, requests };

/// Traffic through queues in virtual time, with the real law, rules and receiver.
struct QueueingModel {
    EstimationSettings estimation;
    std::vector<Load> queues;
    Seconds interval = 5ms; ///< of the agents
    Traffic traffic = Traffic::datagrams;
    double sends = 1000;   ///< a second, at random times. Each request is a new connection
    unsigned flows = 1;    ///< that share them
    unsigned segments = 1; ///< that each is cut into after it has been marked
    bool random_ids = false;
    Seconds length = 45s;
};

/// What the receiver showed ten times a second, beside what the packets met.
struct QueueingRun {
    struct Reading {
        Seconds time;
        Estimate estimate;
        std::optional<std::uint16_t> link_id;
    };

    std::vector<Reading> readings;
    Distribution shown; ///< at the end
    Histogram histogram;
    Distribution truth;           ///< of each packet's longest wait, or under sums its whole wait
    std::uint16_t worst_link = 0; ///< with the longest mean wait

    /// In seconds, over the readings that have a price.
    [[nodiscard]] std::optional<double> mean_shown(const SharedSettings& shared) const;
    [[nodiscard]] std::optional<Seconds> first_price() const;
    [[nodiscard]] std::optional<Seconds> first_name() const;
    /// The share of the readings from a time on for which something holds.
    [[nodiscard]] double share(const std::function<bool(const Reading&)>& holds, Seconds from = {}) const;
    [[nodiscard]] bool has_misnamed() const;
};

QueueingRun run_queues(const QueueingModel& model, std::uint64_t seed);

} // namespace pricemark
