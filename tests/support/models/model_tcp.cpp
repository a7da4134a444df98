#include "tests/support/models/model_tcp.h"

#include <cmath>
#include <set>

namespace pricemark::test {
namespace {

using Role = unsigned;
constexpr Role data_sender = 0;
constexpr Role data_receiver = 1;

EstimationSettings estimation_from(std::string_view flags)
{
    EstimationSettings settings;
    Options options;
    settings.declare(options);
    apply_flags(options, fmt::format("--max-flows 512 {}", flags));
    settings.shared.finish();
    return settings;
}

Role far_role(const TcpModel& model)
{
    return model.post == TcpModel::Post::receiver || model.post == TcpModel::Post::receivers_gateway ? data_sender
                                                                                                     : data_receiver;
}

std::uint32_t segment_size(const TcpModel& model)
{
    return model.is_bulk ? 1448 : 1000;
}

} // namespace

OverTime step_of(Seconds height, Seconds from, Seconds until)
{
    return [=](Seconds time) { return time >= from && time < until ? height : 0s; };
}

OverTime queue_of(Seconds height, Seconds from, Seconds until, Seconds filling)
{
    return [=](Seconds time) { return height * std::clamp(std::min(time - from, until - time) / filling, 0.0, 1.0); };
}

OverTime sawtooth(Seconds top, Seconds from)
{
    return [full = queue_of(top, from), from](Seconds time) {
        return full(time) * (0.7 + 0.3 * std::fmod(std::abs((time - from) / 6s), 1));
    };
}

struct ModelTcp::Flow {
    TcpModel model;
    std::shared_ptr<Socket> socket = {};
    std::array<std::array<Seconds, 2>, 2> free_at{}; ///< by role and link: no packet overtakes another there
    std::array<unsigned, 2> carried{};
    Seconds silent_until{};
};

/// Both ends of a connection. Its data is counted in segments.
struct ModelTcp::Socket {
    Flow* flow;
    std::uint16_t port;
    std::array<std::uint32_t, 2> first_byte;
    std::array<std::uint32_t, 2> first_tsval;
    std::array<std::uint32_t, 2> to_echo{};
    std::array<std::uint16_t, 2> next_id{};
    bool is_open = false;
    std::uint64_t sent = 0;
    std::uint64_t confirmed = 0; ///< to the sender
    std::uint64_t received = 0;
    std::uint64_t acknowledged = 0;
    std::set<std::uint64_t> early = {};
};

struct ModelTcp::Packet {
    std::shared_ptr<Socket> socket;
    Role from = data_sender;
    std::uint32_t flags = PM_TCP_ACK;
    std::uint32_t size = 0;
    std::uint64_t offset = 0; ///< the sender's segment, or the one that the receiver expects
    pm_timing timing{};
    Seconds sent_at{};
};

struct ModelTcp::Event {
    enum Kind { send, resend, arrive, pass, ack_timer } kind;
    Seconds time;
    Flow* flow;
    Packet packet = {};
    std::uint64_t number = 0;

    bool operator<(const Event& other) const { return time != other.time ? time > other.time : number > other.number; }
};

ModelTcp::ModelTcp(TcpModel first, std::uint64_t seed, std::string_view flags)
    : settings_(estimation_from(flags)), receiver_(settings_, 1500), random_(seed),
      model((add(std::move(first)), flows_[0]->model))
{}

ModelTcp::~ModelTcp() = default;

void ModelTcp::add(TcpModel more)
{
    Flow* flow = flows_.emplace_back(std::make_unique<Flow>(Flow{std::move(more)})).get();
    schedule({Event::send, std::max(flow->model.start, time_), flow});
}

void ModelTcp::schedule(Event event)
{
    event.number = scheduled_++;
    events_.push_back(std::move(event));
    std::push_heap(events_.begin(), events_.end());
}

pm_path_key ModelTcp::hosts_of(std::uint8_t far_host) const
{
    const pm_address near = pm_ipv4(htobe32(0xc6120001));
    const pm_address far = pm_ipv4(htobe32(0xc6130000 + far_host));
    const Flow& flow = **std::ranges::find(flows_, far_host, [](const auto& each) { return each->model.far_host; });
    return far_role(flow.model) == data_sender ? pm_path_key{far, near} : pm_path_key{near, far};
}

const Measures* ModelTcp::measures(std::uint8_t far_host) const
{
    return receiver_.connections.meter().find(hosts_of(far_host));
}

PathReport ModelTcp::at(Seconds time, std::uint8_t far_host)
{
    while (events_.front().time <= time) {
        std::pop_heap(events_.begin(), events_.end());
        const Event event = std::move(events_.back());
        events_.pop_back();
        time_ = event.time;
        handle(event);
    }
    time_ = time;
    return receiver_.report(hosts_of(far_host), paths_[far_host], std::uint32_t(time / Estimators::tick_length));
}

void ModelTcp::handle(const Event& event)
{
    const TcpModel& of = event.flow->model;
    const Role actor = event.kind == Event::ack_timer                                    ? data_receiver
                       : event.kind == Event::arrive && event.packet.from == data_sender ? data_receiver
                                                                                         : data_sender;
    const auto& socket = event.packet.socket;
    if (event.kind == Event::pass)
        observe(event.packet);
    else if (actor == far_role(of) && time_ >= of.pause.first && time_ < of.pause.second)
        schedule({event.kind, of.pause.second, event.flow, event.packet});
    else if (event.kind == Event::send)
        send_next(*event.flow);
    else if (event.kind == Event::resend)
        send_data(socket, event.packet.offset);
    else if (event.kind == Event::arrive)
        receive(event.packet);
    else if (socket->acknowledged == event.packet.offset)
        send_ack(socket);
}

void ModelTcp::fall_silent(Seconds until)
{
    flows_[0]->silent_until = until;
}

void ModelTcp::acknowledge(Seconds ahead)
{
    carry({flows_[0]->socket, data_sender, PM_TCP_ACK, 0, flows_[0]->socket->sent}, ahead);
}

void ModelTcp::open(Flow& flow)
{
    flow.socket = std::make_shared<Socket>(
        Socket{&flow, ++port_, {random_.bits(), random_.bits()}, {random_.bits(), random_.bits()}});
    if (flow.model.is_udp)
        flow.socket->is_open = true;
    else
        carry({flow.socket, data_receiver, PM_TCP_SYN});
}

void ModelTcp::send_next(Flow& flow)
{
    const TcpModel& of = flow.model;
    for (unsigned i = 0; i < of.others; i++)
        receiver_.measure({}, std::chrono::floor<Estimators::Time>(time_));
    const Socket* socket = flow.socket.get();
    const bool is_stalled =
        far_role(of) == data_receiver && time_ > of.pause.first + 200ms && time_ < of.pause.second + of.round_trip;
    if (socket == nullptr || of.is_short)
        open(flow);
    else if (socket->is_open && !is_stalled && (!of.is_lockstep || socket->confirmed == socket->sent))
        send_data(flow.socket, flow.socket->sent++);
    const double gap = of.is_bulk ? 0.5 + random_.uniform() : -std::log1p(-random_.uniform());
    schedule({Event::send, std::max(time_ + Seconds(gap / of.sends), flow.silent_until), &flow});
}

void ModelTcp::send_data(const std::shared_ptr<Socket>& socket, std::uint64_t offset)
{
    const TcpModel& of = socket->flow->model;
    const unsigned flags = PM_TCP_ACK | (of.is_bulk ? 0 : PM_TCP_PSH) | (of.is_short ? PM_TCP_FIN : 0);
    carry({socket, data_sender, flags, segment_size(of), offset});
}

void ModelTcp::send_ack(const std::shared_ptr<Socket>& socket, std::optional<std::uint64_t> came, bool came_twice)
{
    const TcpModel& of = socket->flow->model;
    Packet ack = {socket, data_receiver, PM_TCP_ACK | (of.is_short && socket->received > 0 ? unsigned(PM_TCP_FIN) : 0U),
                  0, socket->received};
    socket->acknowledged = socket->received;
    if (came && (came_twice || socket->early.contains(*came))) {
        std::uint64_t from = *came;
        std::uint64_t to = from + 1;
        for (; !came_twice && socket->early.contains(from - 1); from--) {
        }
        for (; !came_twice && socket->early.contains(to); to++) {
        }
        ack.timing.has = PM_HAS_SACK;
        ack.timing.sack_from = socket->first_byte[data_sender] + std::uint32_t(from * segment_size(of));
        ack.timing.sack_to = socket->first_byte[data_sender] + std::uint32_t(to * segment_size(of));
    }
    carry(ack);
}

void ModelTcp::carry(Packet packet, Seconds ahead)
{
    Socket& socket = *packet.socket;
    Flow& flow = *socket.flow;
    const TcpModel& of = flow.model;
    const Role from = packet.from;
    const bool is_from_far = from == far_role(of);
    const Seconds stood = std::clamp(time_, of.pause.first, of.pause.second) - of.pause.first;
    const double ticks = is_from_far ? (1h + (time_ + ahead - stood) * (1 + of.drift) + of.slewed(time_)) /
                                           std::max<Seconds>(of.tick, 1ns)
                                     : (time_ + ahead) / 1ms;
    const unsigned at_once = is_from_far ? of.ticks_at_once : 1;
    pm_timing& timing = packet.timing;
    timing.has = std::uint8_t(timing.has | PM_HAS_ALL_OPTIONS | (of.tick > 0s ? PM_HAS_TSVAL | PM_HAS_TSECR : 0) |
                              ((packet.flags & PM_TCP_SYN) != 0 ? PM_HAS_SCALE : 0));
    timing.tsval = socket.first_tsval.at(from) + std::uint32_t(std::uint64_t(ticks) / at_once * at_once);
    timing.tsecr = socket.to_echo.at(from);
    timing.id = of.has_ids ? socket.next_id.at(from)++ : 0;
    timing.ttl = is_from_far ? of.ttl : 64;
    timing.window = 60'000;
    timing.scale = 10;
    packet.sent_at = time_;

    // A queue is of packets, and so is never quite steady.
    const Seconds queue = from == data_sender ? of.queue(time_) : of.queue_back(time_);
    const unsigned link = from == data_sender && of.other_link > 0s ? flow.carried[from]++ % 2 : 0;
    const bool is_proxied = of.proxy_trip && (packet.flags & PM_TCP_SYN) != 0;
    Seconds arrival = time_ + (is_proxied ? *of.proxy_trip : of.round_trip) / 2 + queue +
                      std::min<Seconds>(queue / 20, 2ms) * (random_.uniform() - 0.5) -
                      of.jitter / 2 * std::log1p(-random_.uniform()) + (from == data_sender ? of.detour(time_) : 0s) +
                      link * of.other_link;
    if (from == data_sender && of.bunches > 0s)
        arrival = std::ceil(arrival / of.bunches) * of.bunches;
    arrival = flow.free_at[from][link] = std::max(arrival, flow.free_at[from][link]);
    const bool is_lost = packet.size > 0 && random_.uniform() < of.loss;
    const bool seems_lost = link == 1 && packet.size > 0 && random_.uniform() < 0.02;
    if ((is_lost || seems_lost) && !of.is_udp)
        schedule({Event::resend,
                  arrival + of.round_trip / 2 + of.queue_back(time_) + (of.is_lockstep ? 200ms : 3s / of.sends), &flow,
                  packet});
    const Seconds inside = of.post == TcpModel::Post::receiver || of.post == TcpModel::Post::sender ? 0ms : 0.3ms;
    if (!is_from_far || !is_lost)
        schedule({Event::pass, is_from_far ? arrival : time_ + inside, &flow, packet});
    if (!is_lost && !of.is_udp)
        schedule({Event::arrive, arrival + inside, &flow, packet});
}

void ModelTcp::receive(const Packet& packet)
{
    const std::shared_ptr<Socket>& socket = packet.socket;
    const TcpModel& of = socket->flow->model;
    const bool is_syn = (packet.flags & PM_TCP_SYN) != 0;
    std::uint32_t& to_echo = socket->to_echo.at(1 - packet.from);
    if (is_syn || (pm_is_after(packet.timing.tsval, to_echo) &&
                   (packet.from == data_receiver || packet.offset <= socket->acknowledged)))
        to_echo = packet.timing.tsval;
    if (packet.from == data_receiver) {
        socket->confirmed = std::max(socket->confirmed, packet.offset);
        if (is_syn)
            carry({socket, data_sender, PM_TCP_SYN | PM_TCP_ACK});
        else if (!std::exchange(socket->is_open, true))
            send_data(socket, socket->sent++);
        return;
    }
    if (is_syn)
        send_ack(socket);
    if (packet.size == 0)
        return;
    const bool came_twice = packet.offset < socket->received || !socket->early.insert(packet.offset).second;
    const bool is_in_order = !came_twice && packet.offset == socket->received && socket->early.size() == 1;
    while (socket->early.erase(socket->received) > 0)
        socket->received++;
    const Seconds delay = socket->received <= 16 ? 0s
                          : of.is_bulk           ? 40ms
                                                 : of.ack_delay; // Linux begins with quick ones
    if (!is_in_order || delay == 0s || socket->received - socket->acknowledged > 1)
        send_ack(socket, packet.offset, came_twice);
    else
        schedule({Event::ack_timer,
                  time_ + delay + 4ms * random_.uniform(),
                  socket->flow,
                  {.socket = socket, .offset = socket->acknowledged}});
}

void ModelTcp::mark(const TcpModel& of, const Packet& packet, Estimators::Arrival& arrival)
{
    if (random_.uniform() < of.ce) {
        arrival.ecn = PM_CE;
        return;
    }
    const SharedSettings& shared = settings_.shared;
    const auto id = std::uint16_t(of.is_udp || of.tick == 0s ? random_.bits() : packet.timing.tsval);
    const pm_asking asked =
        shared.signals.any() ? shared.questions[id] : pm_asking{shared.table.thresholds[id], 0, PM_ANY_LINK};
    const pm_membership link = pm_membership_of(of.link(packet.sent_at));
    const std::array<double, PM_LEVELS> prices = {of.priced(packet.sent_at) / 100ms, 0, 0.4, 0, 1, 0};
    const auto level = std::uint32_t(std::min(prices.at(asked.signal), 1.0) * PM_FULL_SCALE);
    pm_sample& sample = arrival.sample;
    sample.marked = std::uint8_t(pm_level_if_asked(level, &link, asked.links) > asked.threshold);
    sample.threshold = asked.threshold;
    sample.signal = asked.signal;
    sample.links = asked.links;
    sample.shares_id = 1;
    arrival.is_sampled = true;
    arrival.ecn = sample.marked != 0 ? PM_ECT1 : PM_ECT0;
}

void ModelTcp::observe(const Packet& packet)
{
    const Socket& socket = *packet.socket;
    const TcpModel& of = socket.flow->model;
    if (time_ < seen_from || random_.uniform() < of.missed)
        return;
    const bool is_data = packet.from == data_sender;
    const std::uint32_t in_data = socket.first_byte[data_sender] + std::uint32_t(packet.offset * segment_size(of));
    const std::uint32_t sequence =
        (is_data ? in_data : socket.first_byte[data_receiver]) - ((packet.flags & PM_TCP_SYN) != 0 ? 1 : 0);
    pm_flow_key key = {hosts_of(of.far_host), {socket.port, 1, std::uint16_t(of.is_udp ? PM_UDP : PM_TCP), 0}};
    key = is_data ? key : reversed(key);
    Estimators::Arrival arrival = {.hosts = key.hosts, .transport = pm_transport{key.id, packet.size, 0, 0}};
    arrival.sample.segments = 1;
    if (!of.is_udp) {
        arrival.transport = {key.id, packet.size, sequence, packet.flags};
        pm_timing timing = packet.timing;
        timing.acknowledged = is_data ? socket.first_byte[data_receiver] : in_data + (packet.flags & PM_TCP_FIN);
        arrival.timing = settings_.measures ? std::optional(timing) : std::nullopt;
    }
    if (of.priced && packet.size > 0)
        mark(of, packet, arrival);
    const auto time = std::chrono::floor<Estimators::Time>(time_);
    receiver_.measure(arrival, time);
    if (is_data)
        receiver_.add(arrival, &paths_[of.far_host], time);
}

} // namespace pricemark::test
