#pragma once

#include "common/daemon/interrupts.h"
#include "lab/control/testbed.h"
#include "lab/net/flow.h"

namespace pricemark {

struct FlowPlan {
    std::string control = "pricemark";
    Source source = {};
    unsigned last_link = 0;
    Seconds start = 0s;
    Seconds stop = 1h;
    int dscp = 0;
    bool is_adoptable = false; ///< `control` is its host's own, and the sender has --adopt
    Answers answers = {};
    /// These three are only for lab/model.
    std::map<Seconds, Seconds> reroutes = {}; ///< from each time on, its round trip
    Seconds reordering{};                     ///< by which one packet in a hundred is late
    /// The most that an ACK is held up. With none, flows would lock to each other's phase at a full queue.
    Seconds jitter = 200us;
};

/// Real TCP flows that send as fast as they may.
struct Experiment {
    std::vector<FlowPlan> flows;
    Network network = {};
    std::map<Seconds, BitRate> steps = {}; ///< of the first link's rate
    double burst_bytes = 0;                ///< of UDP without ECN, sent at once into the first link
    Seconds burst_period = 500ms;
    std::pair<Seconds, Seconds> frozen = {}; ///< the agents, from and until
    Seconds warm_up = 5s;
    Seconds duration = 10s; ///< measured, after the warm-up
    Seconds reading_period = 1ms;

    [[nodiscard]] bool is_frozen_at(Seconds time) const { return time >= frozen.first && time < frozen.second; }
};

struct ExperimentResult {
    /// The 100 ms up to some time, on the first link.
    struct Moment {
        Seconds time{};
        Seconds queue{}; ///< the longest
        double utilisation = 0;
        std::vector<double> bytes; ///< that each flow has delivered so far
    };

    /// After the warm-up.
    struct Link {
        double utilisation = 0;
        unsigned drops = 0;
        Seconds mean_queue{};
        Seconds median_queue{};
        Seconds p95_queue{};
        Seconds p99_queue{};
        Seconds worst_queue{}; ///< the mean of the worst 1% of the time
    };

    std::vector<Link> links;    ///< the first, and the second route if there is one
    std::vector<BitRate> rates; ///< of each flow's payload, after the warm-up
    std::vector<Moment> timeline;
    std::vector<double> answer_seconds = {}; ///< that each of the first flow's answers took

    /// Between the moments nearest after these times.
    [[nodiscard]] BitRate rate_between(std::size_t flow, Seconds from, Seconds to) const;
    /// 1 if all rates are equal.
    [[nodiscard]] double jain_index() const;
    /// How long after `from` the condition first holds for half a second; or infinity.
    [[nodiscard]] Seconds time_until(Seconds from, const std::function<bool(const Moment&)>& holds) const;
};

/// A radio link's rates: they wander about 5 Mbit/s, between 0.2 and 12, by about a quarter every 100 ms. Every 10 s or
/// so there is an outage of 100 to 500 ms.
std::map<Seconds, BitRate> wandering_rates(Seconds length, std::uint64_t seed);

/// Builds the network, runs the flows and takes it all down again.
ExperimentResult run_experiment(const Experiment& experiment, const LabSender& sender, Interrupts& interrupts);

} // namespace pricemark
