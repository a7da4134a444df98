#pragma once

#include <utility>

#include "common/past/moment.h"

namespace pricemark {

/// A stretch of time with more loss than is usual. It begins with a loss, and ends where the losses were furthest ahead
/// of the usual share: Page's cumulative sum (1954). So it has its true length, however far apart the losses are.
class LossRun {
public:
    static constexpr double usual_share = 0.005; ///< more slows TCP down much
    static constexpr Seconds gap = 20s;          ///< that ends it

    explicit LossRun(const Moment& first) : start(first.time - first.span), end(first.time) {}

    /// Returns whether it goes on.
    bool add(const Moment& moment)
    {
        lost_since_ += moment.drops;
        packets_since_ += moment.packets;
        if (lost_since_ > usual_share * packets_since_) {
            lost += std::exchange(lost_since_, 0);
            packets += std::exchange(packets_since_, 0);
            end = moment.time;
        }
        return moment.time - end < gap && lost + lost_since_ > usual_share * (packets + packets_since_);
    }

    /// Whether it is more than chance, or than one burst.
    [[nodiscard]] bool is_clear() const { return lost - usual_share * packets > 3 && end - start >= 2s; }

    Seconds start;
    Seconds end;
    double lost = 0; ///< these two until then
    double packets = 0;

private:
    double lost_since_ = 0;
    double packets_since_ = 0;
};

} // namespace pricemark
