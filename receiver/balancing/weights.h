#pragma once

#include <map>
#include <optional>
#include <string>

#include "common/text/units.h"

namespace pricemark {

/// A load balancer's weights, from the queue delay to each backend. It does no I/O.
///
/// A weight falls while its backend's queue is clearly longer than the shortest of its pool, and else it rises. Either
/// way it moves slowly at first and then ever faster. So a queue that the balancer's own requests make is gone after a
/// small cut, and one that stays is another's, and is avoided within 4 s. One that is only suspected gets that first
/// cut and no more. A queue that came as the weight rose shows where the path is full, so after it the weight goes
/// straight back to just below that.
class Weights {
public:
    static constexpr unsigned full = 100;
    static constexpr unsigned least = 5;
    static constexpr std::size_t most_backends = 8192; ///< further ones get the full weight
    static constexpr Seconds forgotten_after = 1min;

    struct Queue {
        Seconds delay{};
        bool is_known = true; ///< or else it may be far longer
        Seconds suspected{};  ///< on top of that: a rise that may yet turn out to be a longer route
    };

    /// Notes a backend's present queue, and returns its weight in percent: the full one if it has no probes.
    ///
    /// The balancer may still have a low weight from before a restart. So until the queue has once been known, there is
    /// no weight but the least.
    std::optional<unsigned> weigh(const std::string& pool, const std::string& host, std::optional<Queue> queue,
                                  Seconds time);

private:
    enum class Trend { rising, falling };

    struct Backend {
        Seconds asked_at;
        Seconds delay;
        double weight = 1;
        Trend trend = Trend::rising;
        Seconds lasted{};  ///< that trend,
        double from = 1;   ///< and the weight at which it began
        double fitted = 0; ///< the last that made no queue, if a rise has ended in one
        bool is_told = false;

        void follow(const Queue& queue, Seconds shortest, Seconds time);
    };

    std::map<std::pair<std::string, std::string>, Backend> backends_; ///< by pool and host
    Seconds next_sweep_{};
};

} // namespace pricemark
