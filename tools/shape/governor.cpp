#include "tools/shape/governor.h"

namespace pricemark {
namespace {

constexpr Seconds load_lasts = 1500ms; // for which it may be to blame
constexpr Seconds wait_lasts = 250ms;  // beyond its own round trip
constexpr Seconds peak_memory = 10min;
constexpr double main_share = 0.9;
constexpr double least_share = 0.15; // of a wait: less is the noise of the other direction's

} // namespace

void Governor::begin(Way way, const ShapingLimits& limits, std::optional<BitRate> known)
{
    sides_[way].limits = limits;
    sides_[way].shaping = first_shaping(known, limits);
}

void Governor::pass(Way way, Seconds time, const pm_address& far_host, double bytes, unsigned segments)
{
    sides_[way].load.add(time, bytes, segments);
    // Boyer and Moore's vote finds a majority with no table.
    if (main_lead_ <= 0)
        std::tie(main_host_, main_lead_) = std::pair(far_host, 0);
    main_lead_ += same(main_host_, far_host) ? bytes : -bytes;
    all_bytes_ += bytes;
}

void Governor::see(const WireTrip& trip)
{
    constexpr std::size_t most_waits = 2000;
    // What has sat out a silence of the radio, or an outage, was in no queue that a rate could cure.
    if (trip.range.longest > 300ms && sides_[inward].load.was_silent_since(trip.time - trip.range.longest) &&
        (sides_[outward].evidence.is_loaded || sides_[inward].evidence.is_loaded))
        return;
    const bool is_main = same(trip.host, main_host_) && main_lead_ > (2 * main_share - 1) * all_bytes_;
    const auto reading = witnesses_.see(trip, is_main);
    if (!reading)
        return;
    round_trip_ += (reading->time - reading->sent_at - reading->wait - round_trip_) / 32;
    jitter_ = reading->jitter;
    if (reading->inward_share)
        std::tie(directed_at_, inward_share_) = std::pair(trip.time, *reading->inward_share);
    for (const Way way : directions) {
        const bool is_parted =
            trip.time - directed_at_ < wait_lasts && (way == outward || sides_[outward].evidence.is_loaded);
        double share = !is_parted ? 1 : way == inward ? inward_share_ : 1 - inward_share_;
        share = share < least_share ? 0 : share;
        std::deque<Wait>& waits = sides_[way].waits;
        waits.push_back({reading->sent_at, reading->time, reading->wait * share});
        while (waits.size() > most_waits || trip.time - waits.front().time > 5s)
            waits.pop_front();
    }
}

/// What comes in is seen after the line. What goes out reaches the line's far end as much later as it has waited.
std::optional<Evidence::Delivery> Governor::delivered(Way way, Seconds time) const
{
    const Side& side = sides_[way];
    const auto seen_at = [way](const Wait& each) { return way == outward ? each.sent_at : each.time; };
    const auto delivered_at = [way](const Wait& each) { return way == outward ? each.sent_at + each.wait : each.time; };
    const Wait& last = side.waits.back();
    const Seconds span = side.load.span(time);
    for (auto first = side.waits.rbegin(); first != side.waits.rend(); ++first) {
        if (first->wait <= side.shaping.standing_wait()) // the line may have had nothing to carry
            break;
        if (const Seconds length = delivered_at(last) - delivered_at(*first); length >= span)
            return sides_[inward].load.was_silent_since(first->time)
                       ? std::nullopt
                       : std::optional(Evidence::Delivery{
                             BitRate::of(side.load.bytes_between(seen_at(*first), seen_at(last)), length),
                             (last.wait - first->wait) / length});
    }
    return std::nullopt;
}

/// A load that is far less than the line has carried is not to blame for a queue.
void Governor::follow_load(Side& side, Seconds time, Seconds passed) const
{
    side.peak = std::max(BitRate::of(side.load.bytes_between(time - 1s, time), 1s),
                         {side.peak.bits_per_second * (1 - passed / peak_memory)});
    const BitRate sent = side.load.rate(time);
    const BitRate line = std::min(side.shaping.rate, side.peak);
    const Seconds burst = std::max(passed, side.shaping.rate.time_to_send(6 * 1500));
    if (side.load.bytes_between(time - burst, time) >= 0.8 * side.shaping.rate.bytes_in(burst))
        side.used_at = time;
    const bool is_loaded = side.used_at == time ||
                           (side.load.has_data() && sent.bits_per_second > std::max(line.bits_per_second / 8, 100e3));
    side.loaded_at = is_loaded ? time : side.loaded_at;
    side.evidence = {passed, sent, time - side.loaded_at < load_lasts, time - side.used_at < wait_lasts};
}

void Governor::step(Seconds time)
{
    const Seconds passed = std::min<Seconds>(time - std::exchange(stepped_at_, time), 5 * period);
    const double kept = std::exp(-passed / 500ms);
    main_lead_ *= kept;
    all_bytes_ *= kept;
    for (Side& side : sides_)
        follow_load(side, time, passed);
    const auto rises = [time](const Side& side) {
        return side.limits && side.shaping.rate < side.limits->most && time - side.used_at < 2 * wait_lasts;
    };
    const bool takes_turns = time - directed_at_ > wait_lasts && rises(sides_[turn_]);
    const Shaping::Phase before = sides_[turn_].shaping.phase;
    bool is_distance = !sides_[outward].evidence.is_loaded && !sides_[inward].evidence.is_loaded;
    for (const Way way : directions) {
        Side& side = sides_[way];
        side.evidence.has_turn = !takes_turns || way == turn_;
        side.evidence.jitter = jitter_;
        side.evidence.is_inward = way == inward;
        if (!side.waits.empty() &&
            time - side.waits.back().time < wait_lasts + side.waits.back().time - side.waits.back().sent_at) {
            side.evidence.wait = side.waits.back().wait;
            side.evidence.delivered = delivered(way, time);
            side.evidence.is_ambiguous =
                time - directed_at_ > wait_lasts + *side.evidence.wait && sides_[1 - way].evidence.is_loaded;
        }
        if (side.limits)
            side.shaping = law_(side.shaping, side.evidence, *side.limits);
        is_distance = is_distance || side.shaping.was_distance;
    }
    if (before == Shaping::Phase::draining && sides_[turn_].shaping.phase != before)
        turn_ = Way(1 - turn_);
    if (!is_distance)
        return;
    witnesses_.settle();
    for (Side& side : sides_)
        side.waits.clear();
}

} // namespace pricemark
