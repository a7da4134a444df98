#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <optional>
#include <string_view>

#include "agent/queues/queue_meter.h"

namespace pricemark {

struct LawSettings {
    double target = 0.95;         ///< the share of capacity that virtual-queue, rem and steering aim for
    Seconds smoothing = 100ms;    ///< the time constant of utilisation and loss
    double backlog_weight = 10;   ///< rem: each second of backlog counts as this many times capacity
    Seconds full_scale = 100ms;   ///< where the integrating laws stop
    double steering_slowness = 1; ///< above 1 where steering has only a share of the probes, and so is heard later
    bool sums = false;            ///< whether the path's price is the sum of its links'
};

/// One queue's price, in the law's unit; or nothing if that needs a rate that is unknown.
using Law = std::function<std::optional<double>(const QueueSample&, std::optional<BitRate> drain_rate)>;

// Each in the file of its name.
Law delay_law(const LawSettings& settings);
Law virtual_queue_law(const LawSettings& settings);
Law rem_law(const LawSettings& settings);
Law utilisation_law(const LawSettings& settings);
Law loss_law(const LawSettings& settings);
Law steering_law(const LawSettings& settings);
Law spare_law(const LawSettings& settings); // only for --signals

/// Gives a law all that the queue did in the last `span`, as one sample. With no smoothing of its own, the law then has
/// nothing left of what came before that span.
Law over_last(Seconds span, Law law);

/// What a law's result is. A price goes on the wire as it is; the others go through the mapping.
enum class LawUnit { seconds, ratio, price };

struct LawKind {
    std::string_view name;
    LawUnit unit = LawUnit::seconds;
    Law (*make)(const LawSettings&) = nullptr;
    bool needs_rate = true;
    bool counts_drops = false;

    [[nodiscard]] bool is_delay() const { return make == delay_law; }
};

inline constexpr std::array laws = {
    LawKind{"delay", LawUnit::seconds, delay_law},
    LawKind{"virtual-queue", LawUnit::seconds, virtual_queue_law},
    LawKind{"rem", LawUnit::seconds, rem_law},
    LawKind{"utilisation", LawUnit::ratio, utilisation_law},
    LawKind{"loss", LawUnit::ratio, loss_law, false, true},
    LawKind{"steering", LawUnit::price, steering_law},
};

/// A sum whose terms fade exponentially with their age.
struct FadingSum {
    double value = 0;

    double add(double term, Seconds interval, Seconds time_constant)
    {
        return value = value * std::exp(-interval / time_constant) + term;
    }
};

} // namespace pricemark
