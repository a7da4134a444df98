#pragma once

#include <deque>
#include <queue>

#include "lab/sim/price_process.h"
#include "tests/support/basics.h"
#include "tools/analyze/estimators.h"

namespace pricemark::test {

using OverTime = std::function<Seconds(Seconds)>;

/// 0, but for `height` from `from` until `until`.
OverTime step_of(Seconds height, Seconds from, Seconds until = 24h);
/// The same as a queue has it, which takes time to fill and to drain.
OverTime queue_of(Seconds height, Seconds from, Seconds until = 24h, Seconds filling = 400ms);
/// As under a bulk flow: it fills, and then falls by a third and rises again every 6 s.
OverTime sawtooth(Seconds top, Seconds from = -6s);

/// Data from one host to another, and the path between them.
struct TcpModel {
    /// Where the packets are seen. The other end is the far one.
    enum class Post { receiver, sender, receivers_gateway, senders_gateway };

    OverTime queue = step_of(0s, 0s); ///< on the way to the receiver,
    OverTime priced = nullptr;        ///< of which an agent marks this much; null for no ECN
    OverTime queue_back = step_of(0s, 0s);
    OverTime detour = step_of(0s, 0s); ///< by which the route there is longer
    Seconds round_trip = 0.2ms;
    Seconds jitter = 0.1ms;  ///< on average
    Seconds other_link = 0s; ///< every other packet takes this much longer
    Seconds bunches = 0s;    ///< the last link delivers this often
    Post post = Post::receiver;

    Seconds tick = 1ms;                     ///< of the far end's TSval; 0 for no timestamps
    double drift = 0;                       ///< of its clock,
    OverTime slewed = step_of(0s, 0s);      ///< which is ahead by this too,
    unsigned ticks_at_once = 1;             ///< and moves by so many
    std::pair<Seconds, Seconds> pause = {}; ///< in which the far end and its clock stand still
    Seconds ack_delay = 0s;                 ///< for a lone short segment. That of a full one is 40 ms
    std::optional<Seconds> proxy_trip = {}; ///< a middlebox this near answers the handshake

    double sends = 100;       ///< a second, at random times;
    bool is_bulk = false;     ///< or full segments, evenly
    bool is_short = false;    ///< each send is a connection of its own
    bool is_lockstep = false; ///< nothing is sent while a segment is in flight
    Seconds start = 0s;
    double loss = 0;
    double missed = 0; ///< the share of packets that pass unseen
    double ce = 0;
    std::uint8_t ttl = 62;
    std::uint8_t far_host = 1;
    bool has_ids = true;
    bool is_udp = false; ///< in TCP's place
    unsigned others = 0; ///< packets of other hosts that come with each send
    std::function<std::uint16_t(Seconds)> link = [](Seconds) { return 7; }; ///< the id of the priced one
};

/// TCP's packets in both directions past the real receiver, in virtual time. The data's receiver opens the connections.
/// Senders keep their rate, and queues follow the model, whatever happens.
class ModelTcp : NonCopyable {
public:
    ModelTcp(TcpModel first, std::uint64_t seed, std::string_view flags = "");
    ~ModelTcp();

    /// Another, beside the first.
    void add(TcpModel more);
    /// Sends until then, and returns what the receiver shows of the data that a far host sends or gets.
    PathReport at(Seconds time, std::uint8_t far_host = 1);
    [[nodiscard]] const Measures* measures(std::uint8_t far_host = 1) const;
    [[nodiscard]] const EstimationSettings& settings() const { return settings_; }
    /// These two are for the first model. It sends nothing until then;
    void fall_silent(Seconds until);
    /// and a segment with no data leaves now with the time of `ahead` later.
    void acknowledge(Seconds ahead);

    Seconds seen_from{}; ///< earlier packets pass unseen

private:
    struct Socket;
    struct Flow;
    struct Packet;
    struct Event;

    void schedule(Event event);
    void handle(const Event& event);
    void send_next(Flow& flow);
    void open(Flow& flow);
    void send_data(const std::shared_ptr<Socket>& socket, std::uint64_t offset);
    void send_ack(const std::shared_ptr<Socket>& socket, std::optional<std::uint64_t> came = {},
                  bool came_twice = false);
    void carry(Packet packet, Seconds ahead = 0s);
    void receive(const Packet& packet);
    void observe(const Packet& packet);
    void mark(const TcpModel& of, const Packet& packet, Estimators::Arrival& arrival);
    [[nodiscard]] pm_path_key hosts_of(std::uint8_t far_host) const;

    EstimationSettings settings_;
    Estimators receiver_;
    std::map<std::uint8_t, Estimators::Path> paths_;
    Random random_;
    std::vector<std::unique_ptr<Flow>> flows_;
    std::vector<Event> events_; ///< a heap
    Seconds time_{};
    std::uint64_t scheduled_ = 0;
    std::uint16_t port_ = 0;

public:
    TcpModel& model; ///< the first
};

} // namespace pricemark::test
