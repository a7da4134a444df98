#pragma once

#include <deque>

#include "lab/sim/price_process.h"
#include "tests/support/basics.h"
#include "tools/analyze/estimators.h"

namespace pricemark::test {

using OverTime = std::function<Seconds(Seconds)>;

/// 0, but for `height` from `from` until `until`.
OverTime step_of(Seconds height, Seconds from, Seconds until = 24h);

struct TcpModel {
    OverTime queue = step_of(0s, 0s); ///< on the way to the receiver,
    OverTime priced = nullptr;        ///< of which an agent marks this much; null for no ECN
    OverTime queue_back = step_of(0s, 0s);
    Seconds round_trip = 0.2ms;
    Seconds jitter = 0.1ms; ///< on average
    Seconds tick = 1ms;     ///< of TSval; 0 for no timestamps
    double drift = 0;       ///< of the sender's clock
    double sends = 100;     ///< a second, at random times
    bool is_short = false;  ///< each send is a connection of its own
    double loss = 0;
    double overtaken = 0;
    double ce = 0;
    std::uint8_t ttl = 62;
    bool is_udp = false; ///< in TCP's place
    unsigned others = 0; ///< packets of other hosts that come with each send
    std::function<std::uint16_t(Seconds)> link = [](Seconds) { return 7; }; ///< the id of the priced one
};

/// TCP from one host to the real receiver, in virtual time. Connections open at the receiver's side.
class ModelTcp : NonCopyable {
public:
    ModelTcp(TcpModel model, std::uint64_t seed, std::string_view flags = "");

    /// Sends until then, and returns what the receiver shows.
    PathReport at(Seconds time);
    [[nodiscard]] const Estimators::Path& path() const { return path_; }
    [[nodiscard]] const EstimationSettings& settings() const { return settings_; }
    /// The next send opens a new connection.
    void reconnect() { is_open_ = false; }
    /// A segment with no data, that leaves now with the time of `ahead` later.
    void acknowledge(Seconds ahead);
    void idle_until(Seconds time) { time_ = time; }

    TcpModel model;

private:
    void open();
    void send();
    void deliver(std::uint32_t sequence, std::uint32_t size, std::uint32_t flags, Seconds stamped);

    EstimationSettings settings_;
    Estimators receiver_;
    Estimators::Path path_;
    Random random_;
    Seconds time_{};
    Seconds arrived_{};
    bool is_open_ = false;
    std::uint16_t port_ = 0;
    std::uint32_t first_tsval_ = 0;
    std::uint32_t next_byte_ = 0;
    std::uint32_t own_syn_ = 0;
    std::deque<std::pair<Seconds, std::uint32_t>> to_resend_;
};

} // namespace pricemark::test
