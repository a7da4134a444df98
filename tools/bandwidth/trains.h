#pragma once

#include "tools/bandwidth/growth.h"
#include "tools/probing/reflector_socket.h"

namespace pricemark {

struct TrainSettings {
    BitRate max_rate{200e6};
    Seconds duration = 60s;
    Seconds buffer = 150ms;
    Seconds length = 300ms;
    double loss_tolerance = 0.01;
};

struct Train {
    BitRate rate;
    bool passed = false;
    std::uint32_t sent = 0;
    std::uint32_t lost = 0;
    double frame_bytes = 0;
    Seconds at_rate{}; ///< how long it was sent at `rate`
};

/// Asks whether the path carries a rate, by sending at that rate to a reflector that has agreed to it.
///
/// A queue would hide a small overload for many seconds. So each train starts at twice its rate for as long as it
/// takes to fill a usual one, and only the loss after that counts. A longer queue shows as a delay that grows.
class Trains {
public:
    /// Throws unless the reflector agrees.
    Trains(const TargetSettings& target, const TrainSettings& settings, Interrupts& interrupts);

    /// Nothing if the time is up, or a signal has come.
    std::optional<Train> send(BitRate rate);

    [[nodiscard]] BitRate max_rate() const { return max_rate_; }
    [[nodiscard]] const Endpoint& remote() const { return socket_.remote(); }
    /// Of all trains, repeated ones too.
    [[nodiscard]] std::uint64_t sent() const { return sent_; }
    [[nodiscard]] std::uint64_t lost() const { return lost_; }

private:
    std::optional<Message> exchange(Message request);
    /// Reads what has come, and times the probes that it answers. Returns the answer to `request`, if that is there.
    std::optional<Message> hear(const Message& request = {});
    /// Returns the packets of load that it sent; `lateness_` says whether they left on time.
    std::uint32_t pace(BitRate rate, Seconds time, double frame_bytes, bool counted);

    TrainSettings settings_;
    Seconds timeout_;
    Interrupts& interrupts_;
    ReflectorSocket socket_;
    std::uint64_t ticket_ = 0;
    BitRate max_rate_;
    Seconds end_{};
    std::uint32_t train_ = 0;
    Seconds lateness_{};
    Seconds stall_{};                ///< the most that a packet of this train was late
    std::vector<TimedProbe> probes_; ///< of this train
    std::uint64_t sent_ = 0;
    std::uint64_t lost_ = 0;
};

} // namespace pricemark
