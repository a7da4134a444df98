#pragma once

#include "bpf/receiver/measures/half.h"
#include "receiver/measures/measures.h"

namespace pricemark {

/// The data that one end of a connection sends: how much, how much of it is lost, and what holds it back.
class Sending {
public:
    /// Takes what is new in the counts. Its entry has no queue, round trip or limit yet.
    Measures::Entry read(const pm_account& account, Seconds time);

    /// `window_rate` is the most that the receiver's window allows, where that is known.
    [[nodiscard]] std::optional<Limit> limit(bool is_queued, std::optional<BitRate> window_rate) const;

    [[nodiscard]] const pm_account& account() const { return account_; }
    [[nodiscard]] Seconds sent_at() const { return sent_at_; }
    /// These are of the last few seconds.
    [[nodiscard]] double bytes_a_second() const { return bytes_ / std::max(seconds_, 0.1); }
    [[nodiscard]] bool loses(double share) const { return lost_ >= 2 && lost_ >= share * segments_; }
    /// Since when it has been enough to fill a queue, or has lost as a full one makes it.
    [[nodiscard]] std::optional<Seconds> bulk_since() const { return bulk_since_; }
    [[nodiscard]] std::optional<Seconds> lossy_since() const { return lossy_since_; }

private:
    pm_account account_{};
    Seconds read_at_ = -endless;
    Seconds sent_at_ = -endless;
    std::optional<Seconds> bulk_since_;
    std::optional<Seconds> lossy_since_;
    double seconds_ = 0; ///< these fade
    double bytes_ = 0;
    double segments_ = 0;
    double lost_ = 0;
    std::array<double, PM_HOLDS> spent_{};
};

} // namespace pricemark
