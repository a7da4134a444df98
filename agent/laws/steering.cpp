// The price for senders that use the pricemark congestion control. docs/control-design.md has the equations.
#include <algorithm>
#include <numbers>
#include <utility>

#include "agent/laws/sharing.h"
#include "bpf/steering.h"
#include "bpf/steering_constants.h"

namespace pricemark {
namespace {

constexpr double usual_mtu = 1500;
constexpr Seconds sum_time = PM_LAW_TIME_OF_SUMS * 1us;
constexpr Seconds drain_time = PM_DRAIN_TIME * 1us;

Seconds highest_time_at(BitRate rate, double packet_bytes)
{
    return std::max<Seconds>(PM_LAW_TIME * 1us, rate.time_to_send(PM_LAW_PACKETS * packet_bytes));
}

/// Jumbo packets bring fewer probes, so all of the law's times stretch. This gives the same load, with time slowed.
/// And one step never takes more than the law's time: senders have heard no price while the agent was stalled.
QueueSample in_slow_motion(QueueSample sample, BitRate rate, double packet_bytes)
{
    const double speed = std::min(highest_time_at(rate, usual_mtu) / highest_time_at(rate, packet_bytes),
                                  highest_time_at(rate, usual_mtu) / sample.interval);
    sample.interval *= speed;
    sample.arrived_bytes *= speed;
    sample.backlog_bytes *= speed;
    return sample;
}

class Steering {
public:
    explicit Steering(const LawSettings& settings) : settings_(settings) {}

    std::optional<double> operator()(const QueueSample& real, std::optional<BitRate> rate)
    {
        if (!rate)
            return std::nullopt;
        const double packet_bytes = follow_packet_size(real);
        const bool is_queued = pm_is_queue(std::uint64_t(rate->time_to_send(real.backlog_bytes) / 1us),
                                           std::uint64_t(rate->time_to_send(packet_bytes) / 1us));
        const QueueSample sample = in_slow_motion(real, *rate, packet_bytes);
        const Seconds excess = rate->time_to_send(sample.arrived_bytes) - settings_.target * sample.interval +
                               rate->time_to_send(sample.backlog_bytes) / drain_time * sample.interval;
        // The price at which one sender alone just fills the link.
        const double for_one = price_for(rate->bytes_in(1s));
        // An outage stops the senders by itself. Its price would leave them too few probes to hear of its end.
        if (!settings_.sums && for_one >= 1)
            return price_;
        if (settings_.sums) {
            price_ += (price_ + for_one) * (excess / sum_time);
        } else {
            // When the capacity changes, every flow's rate changes with it at once.
            price_ += for_one - std::exchange(for_one_, for_one).value_or(for_one);
            price_ += excess / settings_.steering_slowness / highest_time_at(*rate, usual_mtu) /
                      (PM_OCTAVES * std::numbers::ln2);
        }
        const auto [least, most] = fairness_.follow(sample, *rate, is_queued, rate_at(price_));
        price_ = std::min(std::max(price_, price_for(most)), price_for(least));
        // An idle link keeps the price for one, so a new flow starts at the right rate. In a sum, it would be counted.
        // A shaper's unused tokens are room, which that flow may use at once.
        const double room = std::max(sample.saved_bytes - rate->bytes_in(PM_KEPT_TOKENS * 1us), 0.0);
        const double when_idle = price_for(rate->bytes_in(1s) + room / Seconds(PM_QUEUE_TIME * 1us).count());
        return price_ = std::clamp(price_, settings_.sums ? 0 : std::clamp(when_idle, 0.0, 1.0), 1.0);
    }

private:
    /// The recent mean, or the usual MTU if that is more.
    double follow_packet_size(const QueueSample& sample)
    {
        const double mean = bytes_.add(sample.sent_bytes, sample.interval, 2s) /
                            std::max(packets_.add(sample.sent_packets, sample.interval, 2s), 1.0);
        // Linux counts the large packets of a virtual machine as no packets at all, so the mean may be above the MTU.
        return std::max(std::min(mean, double(sample.mtu)), usual_mtu);
    }

    [[nodiscard]] double price_for(double bytes_per_second) const
    {
        return settings_.sums ? PM_WILLINGNESS / bytes_per_second
                              : (PM_TOP_OCTAVE - std::log2(bytes_per_second)) / PM_OCTAVES;
    }

    [[nodiscard]] double rate_at(double price) const
    {
        return settings_.sums ? PM_WILLINGNESS / std::max(price, 0.0) : std::exp2(PM_TOP_OCTAVE - PM_OCTAVES * price);
    }

    LawSettings settings_;
    FadingSum bytes_;
    FadingSum packets_;
    Fairness fairness_;
    double price_ = 0;
    std::optional<double> for_one_;
};

} // namespace

/// It moves the senders' rates by the same proportion at any capacity and with any number of flows, which is why it
/// needs no tuning.
Law steering_law(const LawSettings& settings)
{
    return Steering(settings);
}

} // namespace pricemark
