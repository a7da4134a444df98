#include "receiver/lines/lines.h"

#include "common/system/default_routes.h"

namespace pricemark {

Lines::Lines(pm_receiver_memory& memory, OwnQueues own) : memory_(memory), own_(std::move(own)) {}

void Lines::ping(const std::vector<std::string>& hosts)
{
    if (own_.shaped)
        own_.shaped->set(std::vector<pm_address>());
    if (hosts.empty())
        sockets_.clear();
    else
        sockets_.try_emplace(PM_IPV4, PM_IPV4);
    Lookups::Found kept;
    for (const std::string& host : hosts)
        kept[host] = std::move(pinged_[host]);
    for (const auto& [host, addresses] : std::exchange(pinged_, std::move(kept)))
        for (auto& [name, entry] : lines_)
            if (!pinged_.contains(host))
                entry.line.forget_echoes(host);
    lookups_.want({hosts.begin(), hosts.end()});
}

/// A packet is first read on the device beneath the line's, if that has one, or on an ifb that it is led through.
void Lines::map_devices(const std::string& name, Entry& entry, const Interfaces& interfaces, const Inlets& inlets)
{
    entry.queues = {std::vector{printable(name)}, {}};
    by_arrival_[pm_place_at(entry.ifindex, true)] = &entry.line;
    for (const Way way : directions)
        by_drawing_[pm_place_at(entry.ifindex, way == inward)] = {&entry.line, way};
    const Interface* own = interface_named(interfaces, name);
    for (const auto& [other_name, other] : interfaces) {
        const bool is_beneath =
            own != nullptr && (other.master == own->index ||
                               (own->lower == other.index && !own->lower_namespace && !own->is_half_of_pair()));
        const std::uint32_t arrival = pm_place_at(other.index, true);
        if (inlets.leads_through(entry.ifindex, other.index)) {
            entry.queues[inward].push_back(printable(other_name));
            by_arrival_[arrival] = &entry.line;
            by_drawing_[arrival] = {&entry.line, inward};
        } else if (is_beneath && !lines_.contains(other_name)) {
            entry.queues[outward].push_back(printable(other_name));
            // Beneath two lines, it tells of neither.
            const auto [place, is_new] = by_arrival_.try_emplace(arrival, &entry.line);
            place->second = is_new ? place->second : nullptr;
        }
    }
}

void Lines::follow(const Interfaces& interfaces, const Inlets& inlets)
{
    listings_.run_if_due([&] {
        try {
            routes_ = list_default_routes(netlink_);
            listing_.set("");
        } catch (const Error& error) {
            listing_.set(fmt::format("cannot list the routes, so the lines stay as they were: {}", error.what()));
        }
    });
    for (auto& [name, entry] : lines_)
        entry.families.clear();
    unread_.clear();
    for (const auto& [ifindex, family] : routes_) {
        const auto found = std::ranges::find(interfaces, ifindex, [](const auto& each) { return each.second.index; });
        if (found == interfaces.end() || found->first == "lo" ||
            (lines_.size() == most && !lines_.contains(found->first)))
            continue;
        if (!inlets.reads(ifindex)) {
            unread_ = printable(found->first);
            continue;
        }
        Entry& entry = lines_.try_emplace(found->first, found->first).first->second;
        entry.ifindex = ifindex;
        entry.families.insert(family);
    }
    // One that has lost its route is down, unless another has taken its place.
    if (std::ranges::any_of(lines_, [](const auto& each) { return !each.second.families.empty(); }))
        std::erase_if(lines_, [](const auto& each) { return each.second.families.empty(); });
    by_arrival_.clear();
    const auto drawn_before = std::exchange(by_drawing_, {});
    for (auto& [name, entry] : lines_)
        map_devices(name, entry, interfaces, inlets);
    for (const auto& [place, of] : drawn_before)
        if (!by_drawing_.contains(place))
            memory_.strides[place % PM_STRIDES] = 0;
    set_strides();
}

void Lines::set_strides()
{
    constexpr double least_stride = 64;
    for (const auto& [place, of] : by_drawing_)
        memory_.strides[place % PM_STRIDES] = std::uint32_t(
            std::clamp<double>(of.first->rate(of.second).bytes_in(1s) / draws_a_second, least_stride, INT32_MAX));
}

void Lines::see(std::uint32_t place, const Leg& leg, const pm_address& host, Seconds time)
{
    if (const auto found = by_arrival_.find(place); found != by_arrival_.end() && found->second != nullptr)
        found->second->see(leg, host, time);
}

void Lines::draw(const pm_passing& packet)
{
    if (const auto found = by_drawing_.find(packet.place); found != by_drawing_.end()) {
        const auto [line, way] = found->second;
        line->draw(way, {packet.key.hosts.src, packet.key.hosts.dst, packet.key.id}, packet.size, packet.bytes,
                   way == outward && packet.is_forwarded != 0);
    }
}

void Lines::exchange_pings()
{
    for (auto& [host, addresses] : lookups_.take())
        if (const auto known = pinged_.find(host);
            known != pinged_.end() && !std::ranges::is_permutation(known->second, addresses, same))
            known->second = std::move(addresses);
    for (const auto& [family, socket] : sockets_)
        while (const auto answer = socket.receive())
            for (auto& [name, entry] : lines_)
                for (const auto& [host, addresses] : pinged_)
                    entry.line.hear_echo(host, answer->source, answer->number, answer->ttl, answer->time);
    for (auto& [name, entry] : lines_) {
        std::vector<pm_address> answering;
        for (const auto& [host, addresses] : pinged_) {
            std::vector<pm_address> routed = addresses;
            std::erase_if(
                routed, [&, &its = entry](const pm_address& each) { return !its.families.contains(family_of(each)); });
            Echoes& echoes = entry.line.echoes(host);
            if (routed.empty())
                continue;
            const pm_address& address = routed[echoes.attempt() % routed.size()];
            PingSocket& socket = sockets_.try_emplace(family_of(address), family_of(address)).first->second;
            if (const auto number = echoes.ask(now()))
                socket.send(address, entry.ifindex, *number);
            if (echoes.answers(now()))
                answering.push_back(address);
        }
        if (own_.shaped && own_.shaped->at_wire_of(entry.ifindex))
            own_.shaped->set(std::move(answering));
    }
}

void Lines::tick(const Roster& roster, const EstimationSettings& settings, Past& past)
{
    if (!pinged_.empty())
        exchange_pings();
    const Seconds time = now();
    if (time < next_reading_ || lines_.empty())
        return;
    next_reading_ = time + 0.9 * Line::period;
    roster.for_each([&](const Peer& peer) {
        if (const Arrival& answer = peer.last_answer(); hops_of_ttl(answer.ttl) > 0 && time - answer.time < 1s)
            see(pm_place_at(answer.ifindex, true), peer.leg(), answer.source, answer.time);
    });
    for (auto& [name, entry] : lines_) {
        Line::Scene scene = {settings.event_delay,
                             {},
                             !entry.families.empty(),
                             &settings.shared.names,
                             [&](Origin& origin, bool is_forwarded) { inside_.reveal(origin, is_forwarded, time); }};
        for (const Way way : directions)
            for (const std::string& device : entry.queues[way])
                scene.own_queues[way] += own_.of_links->latest_peak(device);
        if (own_.shaped)
            scene.shaper = own_.shaped->at_wire_of(entry.ifindex);
        entry.line.read(time, scene, past);
    }
    set_strides();
}

Json Lines::json() const
{
    Json list = Json::array();
    for (const auto& [name, entry] : lines_)
        list.push_back(entry.line.json());
    return list;
}

std::vector<Trouble> Lines::troubles() const
{
    std::vector<Trouble> all;
    if (!unread_.empty())
        all.push_back({"line_not_read", "the line at " + unread_ + " is not watched, since its packets are not read",
                       "Add it to the receiver's --dev"});
    else if (lines_.empty() && !pinged_.empty())
        all.push_back({"no_line", "--ping sends nothing, since no interface has a default route"});
    for (const auto& [host, addresses] : pinged_)
        if (addresses.empty())
            all.push_back({"unresolved", "no address has been found for " + host + " of --ping", "Check the name"});
        else if (!lines_.empty() && std::ranges::all_of(lines_, [&, &its = host](const auto& each) {
                     return each.second.line.misses(its);
                 }))
            all.push_back({"no_echo", host + " does not answer ping, though other far hosts answer",
                           "Give --ping another in its place"});
    return all;
}

void Lines::add_to(Metrics& metrics) const
{
    for (const auto& [name, entry] : lines_)
        entry.line.add_to(metrics);
}

} // namespace pricemark
