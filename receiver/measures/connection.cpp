#include "receiver/measures/connection.h"

namespace pricemark {

pm_flow_key reversed(const pm_flow_key& key)
{
    return {{key.hosts.dst, key.hosts.src}, {key.id.dst_port, key.id.src_port, key.id.protocol, key.id.dscp}};
}

TcpConnection::TcpConnection(const pm_note& first, const Scene& scene)
    : key_(first.side == 0 ? first.key : reversed(first.key)), serial_(first.serial),
      began_idle_(first.trip.is_opening != 0 &&
                  scene.load.was_idle((first.time - first.trip.longest) * 1us, first.time * 1us))
{}

/// An end that is this host, or next to it, hardly adds to the path. So the path is known without it.
bool TcpConnection::is_near(unsigned side) const
{
    const auto least_of = [&](unsigned which) {
        return ends_.at(which).leg ? ends_.at(which).leg->least_round_trip() : std::nullopt;
    };
    const pm_account& own = account(side);
    const pm_account& other = account(1 - side);
    if (((own.passage | other.passage) & PM_IS_OWN) != 0)
        return (own.passage & PM_IS_OWN) != 0;
    if (own.passage == 0 || other.passage == 0) // with one direction, only the way up to here can be known
        return own.passage == 0;
    const auto [least, others] = std::pair(least_of(side), least_of(1 - side));
    if (hops_of_ttl(own.ttl) > 1 || least > 5ms)
        return false;
    if (least && others && hops_of_ttl(other.ttl) <= 1)
        return std::pair(*least, side) < std::pair(*others, 1 - side);
    return least ? *least < 1ms : others >= 1ms || hops_of_ttl(other.ttl) > hops_of_ttl(own.ttl);
}

Leg::Surroundings TcpConnection::surroundings(unsigned side, Seconds time, const Scene& scene) const
{
    const Sending& from = ends_.at(side).sending;
    const Sending& to = ends_.at(1 - side).sending;
    const Leg& leg = *ends_.at(side).leg;
    const LoadState& load = scene.load.present();
    Leg::Surroundings around = {.is_idle = load.is_idle,
                                .is_clear = began_idle_ || time - leg.host().calm_at <= Floors::rest ||
                                            scene.neighbours.vouch_for(leg.distance(), time),
                                .is_lossy = from.lossy_since() || to.lossy_since(),
                                .talks = time - from.sent_at() < Measurement::share_span,
                                .pressed_since = std::max({load.surged_at, from.bulk_since(), to.bulk_since(),
                                                           from.lossy_since(), to.lossy_since()})};
    for (const auto& [way, data, other] : {std::tuple(inward, &from, &to), {outward, &to, &from}})
        if (data->bytes_a_second() > 8 * other->bytes_a_second())
            around.load = {way, Seconds(2.0 * data->account().segment_size / data->bytes_a_second())};
    return around;
}

void TcpConnection::time_leg(const pm_note& note, Seconds time, const Scene& scene)
{
    const pm_trip& trip = note.trip;
    const pm_account& sender = note.accounts[0];
    if ((trip.promptness == PM_UNTIMED && trip.has_tsval == 0) || (sender.passage & PM_IS_OWN) != 0)
        return;
    std::unique_ptr<Leg>& leg = ends_.at(note.side).leg;
    if (!leg)
        leg = std::make_unique<Leg>(scene.host_at(note.key.hosts.src, sender.ttl));
    if (ends_[0].sending.bulk_since() || ends_[1].sending.bulk_since())
        leg->host().loaded_at = time;
    leg->take({time, trip.promptness != PM_UNTIMED ? TripRange{trip.shortest * 1us, trip.longest * 1us} : TripRange(),
               pm_promptness(trip.promptness), trip.has_tsval != 0 ? std::optional(note.tsval) : std::nullopt,
               trip.is_opening != 0, sender.ttl},
              surroundings(note.side, time, scene));
    if (hops_of_ttl(sender.ttl) > 0 && !is_near(note.side))
        scene.neighbours.see(leg->host(), time);
}

void TcpConnection::add_legs(Measures::Entry& entry, unsigned sender, Seconds time) const
{
    Queueing sum;
    bool has_far_leg = false;
    entry.round_trip = entry.least_round_trip = 0s;
    for (const auto& [side, way] : {std::pair(sender, inward), {1 - sender, outward}}) {
        const Leg::Reading* reading = ends_.at(side).leg ? ends_.at(side).leg->reading_at(time) : nullptr;
        const bool is_far = !is_near(side) || (is_near(1 - side) && reading != nullptr && reading->round_trip);
        Queueing part = reading != nullptr ? reading->ways.at(way)
                        : is_far           ? Queueing{.most = endless, .doubt = Doubt::not_timed}
                                           : Queueing();
        if (reading != nullptr && !is_far) {
            part.most = std::isfinite(part.most.count()) ? part.most - reading->unseen.at(way) : part.seen;
            part.doubt = part.is_lower_bound()             ? Doubt::step
                         : part.doubt == Doubt::either_way ? part.doubt
                                                           : Doubt::none;
        }
        if (reading != nullptr && (is_far || part.seen > sum.seen + slack_for(0s)))
            sum.is_round_trip = part.is_round_trip;
        has_far_leg = has_far_leg || (reading != nullptr && is_far);
        const Seconds stood_for = (part.seen > sum.seen ? part : sum).stood_for;
        sum = {sum.seen + part.seen,
               sum.least + part.least,
               sum.most + part.most,
               std::max(sum.doubt, part.doubt),
               sum.is_round_trip,
               way == outward ? part.seen : 0s,
               stood_for};
        if (reading != nullptr && reading->round_trip && reading->least_round_trip && entry.round_trip &&
            entry.least_round_trip) {
            *entry.round_trip += *reading->round_trip;
            *entry.least_round_trip += *reading->least_round_trip;
        } else if (is_far || account(side).passage == 0) {
            entry.round_trip.reset();
        }
    }
    if (has_far_leg || sum.seen > slack_for(0s))
        entry.queue = sum;
}

std::array<std::optional<Measures::Entry>, 2> TcpConnection::take(const pm_note& note, const Scene& scene)
{
    constexpr Seconds told_for = 10s; // after its last data
    const Seconds time = note.time * 1us;
    std::array<std::optional<Measures::Entry>, 2> entries;
    for (const unsigned side : {0U, 1U})
        if (const Measures::Entry entry = ends_.at(side).sending.read(note.accounts[side ^ note.side], time);
            time - ends_.at(side).sending.sent_at() <= told_for)
            entries.at(side) = entry;
    time_leg(note, time, scene);
    for (const unsigned side : {0U, 1U}) {
        std::optional<Measures::Entry>& entry = entries.at(side);
        if (!entry)
            continue;
        add_legs(*entry, side, time);
        const pm_account& receiver = account(1 - side);
        const bool has_window = receiver.passage != 0 && receiver.scale != PM_UNKNOWN_SCALE && entry->round_trip > 0s;
        entry->limit = ends_.at(side).sending.limit(
            entry->queue && entry->queue->least > 2 * slack_for(entry->least_round_trip.value_or(0s)),
            has_window ? std::optional(BitRate::of(std::ldexp(receiver.window, receiver.scale), *entry->round_trip))
                       : std::nullopt);
    }
    return entries;
}

} // namespace pricemark
