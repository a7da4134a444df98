#pragma once

#include "agent/laws/law.h"
#include "common/protocol/shared_settings.h"
#include "lab/sim/price_process.h"

namespace pricemark {

/// Other traffic in a link's queue, as the time that it takes to send.
struct Load {
    Seconds standing{}; ///< always there
    Seconds burst{};    ///< arrives at once on top of that,
    Seconds every{};    ///< about this often,
    Seconds held{};     ///< and is kept up for this long before it drains

    /// Reads "3ms", "45ms/400ms", "80ms/8s/2s" or "3ms+45ms/400ms".
    static Load parse(std::string_view text);
};

/// A FIFO link in virtual time, with an agent that reads its counters and prices it by the real law.
class ModelQueue {
public:
    /// The settings and the generator must outlive this.
    ModelQueue(const Load& load, Seconds interval, const SharedSettings& shared, Random& random);

    /// Returns how long a packet that comes now waits. Time must not go back.
    Seconds advance_to(Seconds time);
    /// As of the agent's last reading.
    [[nodiscard]] std::uint32_t level_for(const pm_asking& question) const;
    [[nodiscard]] std::uint16_t id() const { return id_; }

private:
    Seconds backlog_at(Seconds time);

    Load load_;
    Seconds interval_;
    const SharedSettings* shared_;
    Random* random_;
    std::uint16_t id_;
    pm_membership membership_;
    Seconds last_burst_{-1e9};
    Seconds next_burst_;
    Seconds next_reading_;
    QueueMeter meter_;
    Law law_ = delay_law({});
    std::uint32_t level_ = 0;
};

} // namespace pricemark
