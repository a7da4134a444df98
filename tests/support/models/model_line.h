#pragma once

#include <functional>

#include "lab/sim/price_process.h"
#include "receiver/peers/roster.h"
#include "receiver/reflector/responder.h"

namespace pricemark::test {

/// A receiver's real peers, a line and a real responder, in virtual time.
class ModelLine {
public:
    using Queue = std::function<Seconds(Seconds time)>;

    struct Link {
        Queue queue;
        std::optional<std::uint16_t> agent = {}; ///< its link id
    };

    struct Leg {
        Seconds length = 50us;
        std::vector<Link> links = {};
        double loss = 0;
        double loss_if_large = 0;
    };

    static constexpr const char* own = "198.18.0.1";

    /// Every peer in the flags must be an address.
    explicit ModelLine(std::string_view flags = "--peer 198.18.1.1", unsigned seed = 1);

    void configure(std::string_view flags);
    void run(Seconds length);
    /// Of the first peer; null if it has no such path.
    [[nodiscard]] Json path(Way direction) const;
    [[nodiscard]] std::optional<double> measured(Way direction, const char* field = "delay_seconds") const;
    /// Hands bytes to the asking host, as from the first peer.
    void deliver(std::span<const std::uint8_t> bytes, pricemark::Arrival arrival);

    std::array<Leg, 2> ways;
    int mtu = 1500;
    std::function<bool(const Departure&)> is_passed; ///< of a probe, if it is set
    Seconds far_offset = 12345.678s;                 ///< of the peer's clock,
    double far_drift = 0;                            ///< and how much faster it runs
    /// Sees each message as it arrives, and may hand over others.
    std::function<void(const Message&, const pricemark::Arrival&)> on_answer;
    ReceiverSettings settings;
    Roster roster;
    Responder responder;
    Seconds time = 1000s;
    unsigned probes = 0;

private:
    void carry(Way direction, const Departure& departure, const pm_address& source);
    void reflect(Message message, pricemark::Arrival arrival);

    Random random_;
    std::multimap<Seconds, std::function<void()>> events_;
};

/// A queue that fills to this length in half a second from then.
ModelLine::Queue from_time(Seconds start, Seconds delay);

} // namespace pricemark::test
