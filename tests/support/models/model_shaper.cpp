#include "tests/support/models/model_shaper.h"

#include <queue>

#include "lab/model/sender.h"
#include "lab/sim/price_process.h"
#include "tools/shape/pinging.h"
#include "tools/shape/short_fifo.h"

namespace pricemark::test {
namespace {

class ModelShaper {
public:
    ModelShaper(const LinePlan& plan, std::uint64_t seed, Governor::Law law)
        : plan_(plan), random_(seed),
          governor_(std::move(law)), flow_plan_{plan.control == "bbr" ? "bbr" : "cubic", {plan.round_trip}}
    {
        for (const Way way : directions) {
            if (plan.is_shaped)
                governor_.begin(way, {});
            const unsigned others = plan.harm == Harm::others_queue && plan.flows[way] > 0 ? 4 : 0;
            for (unsigned i = 0; i < plan.flows[way] + others; i++) {
                const bool is_others = i >= plan.flows[way];
                const Seconds start = (is_others ? plan.harm_from : 0s) + 100ms * random_.uniform();
                flows_.push_back({ModelSender(flow_plan_, start), way, is_others});
                at(start, Place::sender, {flows_.size() - 1});
                if (!is_others && plan.control != "quic") // its handshake
                    at(-1s, Place::far_host, {flows_.size() - 1, Kind::ping, -1s - plan.round_trip / 2});
            }
        }
        at(-2s, Place::governor, {});
    }

    std::array<LineRecord, 2> run()
    {
        for (Seconds reading = 0s; reading < plan_.length; reading += plan_.reading_period) {
            while (events_.top().time < reading) {
                const Event event = events_.top();
                events_.pop();
                time_ = event.time;
                handle(event);
            }
            for (const Way way : directions)
                records_[way].add({reading, lines_[way].sent_bytes, lines_[way].bytes, plan_.rate_at(way, reading),
                                   reading - offered_at_[way] > 1s ? unlimited : governor_.shaping(way).rate});
        }
        return records_;
    }

private:
    using Harm = LinePlan::Harm;
    enum class Place : std::uint8_t { sender, shaper, line, line_end, far_host, governor };
    enum class Kind : std::uint8_t { data, ack, ping };

    struct Packet {
        std::size_t flow = 0; ///< past the last, a pinged host
        Kind kind = Kind::data;
        Seconds timed_at = -endless; ///< when it, or what it answers, left the line's device to be timed
        std::uint64_t number = 0;    ///< of an ACK: how many have arrived
        Seconds stamp{};
        Way way = outward;

        [[nodiscard]] double bytes() const { return kind == Kind::data ? 1514 : 50; }
    };

    struct Event {
        Seconds time;
        Place place;
        Packet packet;

        bool operator<(const Event& other) const { return time > other.time; }
    };

    struct Queue {
        std::deque<Packet> packets;
        double bytes = 0;
        double sent_bytes = 0;
        double done = 0; ///< bytes of the first
    };

    /// As Valve makes it with no fq_codel.
    struct Shaper {
        std::array<Queue, 2> fifos; ///< the second for TCP's ACKs
        bool turn = false;
        double credit = 0;

        [[nodiscard]] bool is_empty() const { return fifos[0].packets.empty() && fifos[1].packets.empty(); }
        Packet take()
        {
            while (credit <= 0 || fifos[turn].packets.empty())
                std::tie(turn, credit) = std::pair(!turn, 1514);
            const Packet packet = fifos[turn].packets.front();
            fifos[turn].packets.pop_front();
            fifos[turn].bytes -= packet.bytes();
            credit -= packet.bytes();
            return packet;
        }
    };

    struct Flow {
        ModelSender sender;
        Way way;
        bool is_others;
        std::vector<std::uint64_t> arrived = {};
        std::size_t acknowledged = 0;
        Seconds wakes_at = endless;
        Seconds timed_at = -endless;
        bool awaits = false;
        Seconds echo = -endless; ///< that the far end is to return
        Seconds heard_at{};
    };

    void at(Seconds time, Place place, const Packet& packet) { events_.push({time, place, packet}); }
    [[nodiscard]] Flow* flow_of(const Packet& packet)
    {
        return packet.flow < flows_.size() ? &flows_[packet.flow] : nullptr;
    }
    [[nodiscard]] pm_address host_of(const Packet& packet) const
    {
        return pm_ipv4(packet.flow < flows_.size() ? 1 : std::uint32_t(2 + packet.flow - flows_.size()));
    }

    void handle(const Event& event)
    {
        const Packet& packet = event.packet;
        switch (event.place) {
        case Place::sender:
            flows_[packet.flow].wakes_at =
                time_ >= flows_[packet.flow].wakes_at ? endless : flows_[packet.flow].wakes_at;
            return send(packet.flow);
        case Place::shaper:
            return leave_shaper(packet.way);
        case Place::line:
            return join_line(packet);
        case Place::line_end:
            return serve_line(packet.way, packet.stamp);
        case Place::far_host:
            return arrive(packet, true);
        case Place::governor:
            return govern();
        }
    }

    void govern()
    {
        governor_.step(time_);
        const bool is_loaded = governor_.evidence(outward).is_loaded || governor_.evidence(inward).is_loaded;
        ping_credit_ += Governor::period.count() * (5.0 * plan_.pinged + (is_loaded ? extra_pings(plan_.pinged) : 0));
        for (; ping_credit_ >= 1; ping_credit_--)
            join_shaper({flows_.size() + pings_++ % plan_.pinged, Kind::ping});
        at(time_ + Governor::period, Place::governor, {});
    }

    void send(std::size_t index)
    {
        Flow& flow = flows_[index];
        if (flow.is_others && time_ >= plan_.harm_until)
            return;
        if (plan_.has(Harm::idle, time_)) {
            flow = {ModelSender(flow_plan_, plan_.harm_until), flow.way, false};
            return at(plan_.harm_until, Place::sender, {index});
        }
        for (const auto& segment : flow.sender.send(time_))
            start({index, Kind::data, std::exchange(flow.echo, -endless), segment.number}, flow.way);
        if (const Seconds wakes = std::max<Seconds>(flow.sender.wakes_at(), time_ + 1us); wakes < flow.wakes_at)
            at(flow.wakes_at = wakes, Place::sender, {index});
    }

    /// From either end.
    void start(Packet packet, Way way)
    {
        packet.way = way;
        packet.stamp = time_;
        if (way == inward)
            at(travelled(inward), Place::line, packet);
        else if (flow_of(packet) != nullptr && flow_of(packet)->is_others)
            join_line(packet);
        else
            join_shaper(packet);
    }

    /// Packets keep their order.
    Seconds travelled(Way way)
    {
        const Seconds more = way == inward ? plan_.jitter * random_.uniform()
                                           : Seconds(plan_.has(Harm::longer_route, time_) ? 30ms : 0ms);
        return last_arrivals_[way] = std::max<Seconds>(time_ + plan_.round_trip / 2 + more, last_arrivals_[way] + 1ns);
    }

    void join_shaper(const Packet& packet)
    {
        Queue& queue = shapers_[packet.way].fifos[packet.kind == Kind::ack && plan_.control != "quic"];
        offered_at_[packet.way] = packet.kind == Kind::data ? time_ : offered_at_[packet.way];
        if (queue.bytes + packet.bytes() > short_fifo(governor_.shaping(packet.way).rate, governor_.round_trip(), 1514))
            return;
        if (shapers_[packet.way].is_empty())
            at(std::max(time_, shaper_free_at_[packet.way]), Place::shaper, packet);
        queue.bytes += packet.bytes();
        queue.packets.push_back(packet);
    }

    void leave_shaper(Way way)
    {
        Packet packet = shapers_[way].take();
        shaper_free_at_[way] = time_ + std::min(governor_.shaping(way).rate, {1e9}).time_to_send(packet.bytes());
        if (!shapers_[way].is_empty())
            at(shaper_free_at_[way], Place::shaper, packet);
        if (way == inward)
            return arrive(packet, false);
        governor_.pass(outward, time_, host_of(packet), packet.bytes());
        Flow* flow = flow_of(packet);
        if (flow == nullptr) {
            packet.timed_at = time_;
        } else if (plan_.control != "quic" && (plan_.has_timestamps || flow->way == outward) &&
                   time_ - flow->timed_at > (flow->awaits ? 1s : 20ms)) {
            packet.timed_at = flow->timed_at = time_;
            flow->awaits = true;
        }
        join_line(packet);
    }

    void join_line(const Packet& packet)
    {
        Queue& line = lines_[packet.way];
        if (plan_.has(Harm::outage, time_) || line.bytes + packet.bytes() > buffers_[packet.way]) {
            if (Flow* flow = flow_of(packet); flow != nullptr && packet.timed_at > -endless)
                flow->awaits = false;
            return;
        }
        line.packets.push_back(packet);
        line.bytes += packet.bytes();
        if (line.packets.size() == 1)
            serve_line(packet.way, time_);
    }

    /// Its rate may change in the middle of a packet.
    void serve_line(Way way, Seconds since)
    {
        Queue& line = lines_[way];
        const auto rate_at = [&](Seconds time) {
            return plan_.has(Harm::silence, time) ? BitRate{1} : plan_.rate_at(way, time);
        };
        line.done += rate_at(since).bytes_in(time_ - since);
        if (const Packet packet = line.packets.front(); line.done > packet.bytes() - 0.01) {
            line.packets.pop_front();
            line.bytes -= packet.bytes();
            line.sent_bytes += packet.bytes();
            line.done = 0;
            leave_line(packet);
        }
        if (!line.packets.empty())
            at(time_ + std::min<Seconds>(rate_at(time_).time_to_send(line.packets.front().bytes() - line.done), 2ms),
               Place::line_end, {.stamp = time_, .way = way});
    }

    void leave_line(const Packet& packet)
    {
        Flow* flow = flow_of(packet);
        if (packet.way == outward)
            return at(travelled(outward), Place::far_host, packet);
        if (flow != nullptr && flow->is_others)
            return at(time_, Place::far_host, packet);
        governor_.pass(inward, time_, host_of(packet), packet.bytes());
        if (packet.timed_at > -endless) {
            const Seconds longest = time_ - packet.timed_at;
            const Seconds shortest =
                packet.kind == Kind::data ? std::max(flow->heard_at - packet.timed_at, Seconds()) : longest;
            WireTrip trip = {host_of(packet), time_, {shortest, longest}, {}, std::uint32_t(packet.flow + 1)};
            if (flow != nullptr ? plan_.has_timestamps : plan_.do_pings_tell_time)
                trip.stamp = 1000 * std::uint32_t((packet.stamp + 1h) / 1ms);
            governor_.see(trip);
        }
        if (flow != nullptr) {
            flow->heard_at = time_;
            flow->awaits = flow->awaits && packet.timed_at == -endless;
        }
        join_shaper(packet);
    }

    void arrive(const Packet& packet, bool is_far)
    {
        Flow* flow = flow_of(packet);
        if (packet.kind == Kind::ping) {
            const bool is_first = packet.flow == flows_.size();
            Packet answer = packet;
            answer.way = inward;
            if (is_first && is_far && plan_.has(Harm::lying_ping, time_))
                at(time_ + plan_.round_trip / 2 + 200ms * random_.uniform(), Place::line, answer);
            else if (is_far && !(is_first && plan_.has(Harm::dead_ping, time_)))
                start(answer, inward);
        } else if (plan_.harm == Harm::idle && time_ >= plan_.harm_from && packet.stamp < plan_.harm_until) {
            send(packet.flow);
        } else if (packet.kind == Kind::data) {
            flow->arrived.push_back(packet.number);
            start({packet.flow, Kind::ack, flow->way == outward ? packet.timed_at : -endless, flow->arrived.size()},
                  Way(1 - flow->way));
        } else if (packet.number > flow->acknowledged && packet.number <= flow->arrived.size()) {
            flow->echo = flow->way == inward ? std::max(flow->echo, packet.timed_at) : -endless;
            const auto from = flow->arrived.begin() + long(std::exchange(flow->acknowledged, packet.number));
            flow->sender.acknowledge({from, flow->arrived.begin() + long(packet.number)}, time_);
            send(packet.flow);
        }
    }

    LinePlan plan_;
    Random random_;
    Governor governor_;
    FlowPlan flow_plan_;
    std::array<double, 2> buffers_ = {plan_.buffer_bytes(outward), plan_.buffer_bytes(inward)};
    std::deque<Flow> flows_;
    std::array<Shaper, 2> shapers_;
    std::array<Queue, 2> lines_;
    std::array<Seconds, 2> offered_at_ = {-endless, -endless}; ///< data, last
    std::array<Seconds, 2> shaper_free_at_ = {-endless, -endless};
    std::array<Seconds, 2> last_arrivals_ = {-endless, -endless};
    std::priority_queue<Event> events_;
    std::array<LineRecord, 2> records_;
    Seconds time_{};
    double ping_credit_ = 0;
    std::size_t pings_ = 0;
};

} // namespace

std::array<LineRecord, 2> run_in_model(const LinePlan& plan, std::uint64_t seed, Governor::Law law)
{
    return ModelShaper(plan, seed, std::move(law)).run();
}

} // namespace pricemark::test
