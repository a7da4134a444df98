#pragma once

#include "bpf/marker/maps.h"
#include "common/daemon/log.h"
#include "common/text/trouble.h"
#include "common/text/units.h"

namespace pricemark {

/// Warns while many packets get their whole link's price, because the marker does not know their own queue.
class UnknownQueues {
public:
    /// To be called about once a second.
    void follow(const pm_marker_cpu& counters, Seconds time);
    [[nodiscard]] const std::vector<Trouble>& troubles() const { return troubles_; }

private:
    struct Kind {
        std::uint64_t count = 0;
        unsigned bad_spans = 0;
        Seconds warn_until{};

        void add_span(std::uint64_t count_now, std::uint64_t priced, Seconds time);
    };

    std::vector<Trouble> troubles_;
    log::Condition condition_;
    std::uint64_t priced_ = 0;
    Kind waits_;
    Kind classes_;
};

} // namespace pricemark
