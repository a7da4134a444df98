#include "tools/shape/shaped_device.h"

#include "common/system/claim.h"
#include "receiver/lines/line.h"
#include "tools/analyze/link_layer.h"
#include "tools/shape/pinging.h"

namespace pricemark {
namespace {

constexpr Seconds idle_period = 100ms;

const char* word_for(const Shaping& shaping)
{
    if (shaping.phase == Shaping::Phase::open)
        return "open";
    return shaping.phase == Shaping::Phase::sharing ? "sharing" : "following";
}

} // namespace

std::string shaper_series(const std::string& device, Way way)
{
    return printable(device) + (way == outward ? " up" : " down") + shaper_suffix;
}

ShapedDevice::ShapedDevice(const Interface& interface, const ShapeSettings& settings, std::uint16_t probe_port,
                           const Rates& known)
    : interface_(interface), claim_(claim(shaper_role, interface.index, interface.name)), tap_(interface.index),
      trips_(probe_port, std::bind_front(&Governor::see, &governor_))
{
    for (const Way way : directions)
        if (std::optional<ShapingLimits> limits = settings.limits[way]) {
            const Valve& valve = valves_[way].emplace(interface, way);
            limits->rest = valve.first_rate();
            governor_.begin(way, *limits, known[way]);
        }
}

/// A capture does not say how many segments a large packet stands for, so full ones are assumed.
void ShapedDevice::take(WireTap::Packet& packet)
{
    const pm_network network = network_of_type(&packet.frame, packet.ethertype, 0);
    pm_packet parsed{};
    if (!pm_is_ip(network.type) ||
        !pm_parse_ip(&packet.frame, pm_family_of(network.type), network.offset, nullptr, &parsed))
        return;
    const unsigned size = packet.frame.length;
    const unsigned headers = std::min(pm_fixed_header_size(parsed.family) + PM_TCP_USUAL_SIZE, interface_.mtu / 2);
    const unsigned segments = size <= interface_.mtu ? 1 : (size - headers - 1) / (interface_.mtu - headers) + 1;
    const double segment = double(size + (segments - 1) * headers) / segments;
    const std::optional<Valve>& valve = valves_[packet.way];
    governor_.pass(packet.way, packet.time, packet.way == outward ? pm_destination(&parsed) : pm_source(&parsed),
                   segments * (valve ? valve->charged_for(segment) : segment), segments);
    trips_.take(packet.way, packet.time, parsed, segments);
}

/// A host that tells its time also tells in which direction a queue is. Each is asked for that now and then.
bool ShapedDevice::ping(const std::vector<pm_address>& hosts, Seconds time)
{
    constexpr std::size_t rounds_to_a_try = 40;
    for (const auto& [family, socket] : sockets_)
        while (socket.receive()) { // the tap has them too
        }
    if (hosts.empty() || time < ping_due_)
        return !hosts.empty();
    const Seconds period(1 / extra_pings(hosts.size()));
    ping_due_ = std::max(ping_due_, time - period) + period;
    const pm_address& host = hosts[pings_ % hosts.size()];
    PingSocket& socket = sockets_.try_emplace(family_of(host), family_of(host)).first->second;
    if (family_of(host) == PM_IPV4 && (trips_.tells_time(host, time) || pings_ / hosts.size() % rounds_to_a_try == 0))
        socket.ask_time(host, interface_.index);
    else
        socket.send(host, interface_.index, 0);
    pings_++;
    return true;
}

std::optional<Seconds> ShapedDevice::step(ShapedLine& line, Past& past)
{
    const Seconds time = now();
    tap_.read(std::bind_front(&ShapedDevice::take, this));
    governor_.step(time);
    bool is_loaded = false;
    for (const Way way : directions) {
        if (valves_[way] && !valves_[way]->set(governor_.shaping(way).rate, governor_.round_trip()))
            return std::nullopt;
        is_loaded = is_loaded || (valves_[way] && governor_.evidence(way).is_loaded);
    }
    const bool is_pinging = ping(is_loaded ? line.pinged() : std::vector<pm_address>(), time);
    if (time - told_at_ >= 0.9 * Line::period) {
        const Seconds span = time - std::exchange(told_at_, time);
        line.set({interface_.index, trips_.far_trips().common(time), is_pinging});
        for (const Way way : directions)
            if (const BitRate rate = governor_.shaping(way).rate; rate < unlimited)
                past.add(shaper_series(interface_.name, way),
                         {.time = time, .span = span, .subject = Subject::line, .bytes = rate.bytes_in(span)});
    }
    const bool is_quiet =
        std::ranges::all_of(directions, [&](Way way) { return governor_.evidence(way).sent < BitRate{50e3}; });
    return is_quiet && !is_loaded ? idle_period : Governor::period;
}

ShapedDevice::Rates ShapedDevice::rates() const
{
    Rates rates;
    for (const Way way : directions)
        if (governor_.shaping(way).phase != Shaping::Phase::open)
            rates[way] = governor_.shaping(way).usual;
    return rates;
}

Json ShapedDevice::json(Way way) const
{
    const std::optional<Valve>& valve = valves_[way];
    if (!valve)
        return nullptr;
    const Shaping& shaping = governor_.shaping(way);
    const bool is_limited = shaping.rate < unlimited;
    std::string text = is_limited ? to_string(shaping.rate) : "no limit";
    if (shaping.phase == Shaping::Phase::open)
        text += shaping.has_let_go() ? ", since nothing measures the line" : ", until the line shows a long queue";
    else if (shaping.phase == Shaping::Phase::sharing)
        text += "; the line's queue does not yield, so it is others'";
    return {{"state", word_for(shaping)},
            {"bits_per_second", is_limited ? Json(std::round(shaping.rate.bits_per_second)) : Json()},
            {"dev", printable(valve->device().name)},
            {"qdisc", valve->kind()},
            {"was_there", valve->was_there()},
            {"text", text}};
}

bool ShapedDevice::lacks_witness() const
{
    return std::ranges::any_of(
        directions, [&](Way way) { return governor_.shaping(way).has_let_go() && governor_.evidence(way).is_loaded; });
}

std::vector<std::string> ShapedDevice::devices() const
{
    std::vector<std::string> names;
    for (const std::optional<Valve>& valve : valves_)
        if (valve)
            names.push_back(valve->device().name);
    return names;
}

} // namespace pricemark
