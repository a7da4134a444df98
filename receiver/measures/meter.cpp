#include "receiver/measures/meter.h"

#include <arpa/inet.h>

#include <algorithm>

namespace pricemark {
namespace {

bool is_same(const pm_flow_key& a, const pm_flow_key& b)
{
    return pm_same_key(&a.hosts, &b.hosts) && pm_packed_id(&a.id) == pm_packed_id(&b.id);
}

/// Those who ask the daemons would otherwise find a path of their own to each.
bool is_of_a_page(const pm_flow_id& id)
{
    constexpr unsigned first = 9760; // `run`'s, the agent's and the receiver's
    return ntohs(id.src_port) - first < 3 || ntohs(id.dst_port) - first < 3;
}

} // namespace

Meter::Meter(std::size_t most_paths, Reveal reveal)
    : most_paths_(most_paths),
      reveal_(std::move(reveal)), scene_{load, neighbours_, std::bind_front(&Meter::host_at, this)},
      by_inside_key_(reveal_ ? 1U << 16 : 0)
{}

void Meter::start_afresh(const pm_estimation& estimation)
{
    estimation_ = estimation;
    paths_.clear();
}

std::shared_ptr<FarHost> Meter::host_at(const pm_address& address, std::uint8_t ttl)
{
    const pm_path_key key = {address, pm_ipv4(ttl)};
    if (const auto found = hosts_.find(key); found != hosts_.end())
        return found->second;
    // Those go first of which nothing is known, and then any half. Their connections keep them.
    if (hosts_.size() >= most_paths_) {
        std::erase_if(
            hosts_, [](const auto& each) { return std::max(each.second->calm_at, each.second->queue.at) == -endless; });
        if (hosts_.size() > most_paths_ / 2)
            std::erase_if(hosts_, [odd = false](const auto&) mutable { return odd = !odd; });
    }
    return hosts_[key] = std::make_shared<FarHost>();
}

bool Meter::is_twin(const Place& place, std::uint32_t index)
{
    const pm_flow_key& key = place.inside.value();
    const pm_flow_key back = reversed(key);
    std::uint32_t& first = by_inside_key_[(pm_hash_of_flow(&key) + pm_hash_of_flow(&back)) >> 48];
    const Place* other = first != index && first < places_.size() ? places_[first].get() : nullptr;
    if (other != nullptr && other->inside && other->connection.account(0).has_ended == 0 &&
        (is_same(*other->inside, key) || is_same(*other->inside, back)))
        return true;
    first = index;
    return false;
}

Measures* Meter::path_for(const pm_path_key& hosts, Seconds time)
{
    const pm_path_key key = pm_key_of(&estimation_, family_of(hosts.src), &hosts);
    if (const auto found = paths_.find(key); found != paths_.end())
        return &found->second;
    // A crowd pushes out those that have been silent, or have had only a few packets. Those that suffer stay longer.
    if (paths_.size() >= most_paths_ && time - cleared_at_ >= 1s) {
        cleared_at_ = time;
        std::erase_if(paths_, [&](const auto& each) {
            const Measures& path = each.second;
            const auto delay = path.delay(Measurement::delay_span, path.heard_at());
            const bool suffers = delay && delay->seen > EstimationSettings::usual_event_delay;
            return time - path.heard_at() > (suffers ? 10s : path.segments() < 8 ? 500ms : 2s);
        });
    }
    return paths_.size() < most_paths_ ? &paths_[key] : nullptr;
}

void Meter::add_to_path(const pm_path_key& hosts, const Place& place, unsigned side, const Measures::Entry& entry,
                        Seconds time)
{
    Measures* path = path_for(hosts, time);
    if (path == nullptr)
        return;
    const pm_account& account = place.connection.account(side);
    path->add(time, entry);
    path->ttl = account.ttl;
    path->grain = std::max(path->grain, place.connection.grain(side));
    path->arrives = path->arrives || (account.passage & PM_ARRIVES) != 0;
    for (std::size_t ecn = 0; ecn < PM_CODEPOINTS; ecn++)
        path->codepoints.at(ecn) +=
            std::max(std::int32_t(account.codepoints[ecn] - place.codepoints.at(side).at(ecn)), 0);
}

void Meter::take(const pm_note& note)
{
    places_.resize(std::max<std::size_t>(places_.size(), note.index + 1));
    std::unique_ptr<Place>& place = places_[note.index];
    if (!place || place->connection.serial() != note.serial)
        place = std::make_unique<Place>(Place{{note, scene_}});
    const auto entries = place->connection.take(note, scene_);
    for (const auto& entry : entries)
        load.add_segments(entry ? entry->segments : 0, note.time * 1us);
    if (const Leg* leg = place->connection.leg(note.side);
        on_far_note && leg != nullptr && hops_of_ttl(note.accounts[0].ttl) > 0)
        on_far_note(note, *leg);
    if ((!entries[0] && !entries[1]) || is_of_a_page(note.key.id))
        return;
    const pm_flow_key& key = place->connection.key();
    const bool is_own = ((note.accounts[0].passage | note.accounts[1].passage) & PM_IS_OWN) != 0;
    if (!place->inside) {
        place->inside = reveal_ && !is_own ? reveal_(key) : key;
        place->is_twin = reveal_ && !is_own && is_twin(*place, note.index);
    }
    for (const unsigned side : {0U, 1U}) {
        const pm_account& account = place->connection.account(side);
        const auto& entry = entries.at(side);
        if (!entry || (account.passage & PM_IS_OUT_OF_SCOPE) != 0)
            continue;
        const auto hosts_of = [&](const pm_flow_key& of) { return side == 0 ? of.hosts : reversed(of).hosts; };
        if (!place->is_twin)
            add_to_path(hosts_of(*place->inside), *place, side, *entry, note.time * 1us);
        // Marks are read before the NAT, and are to be held against these.
        if (!is_same(*place->inside, key) && (account.passage & PM_ARRIVES) != 0 &&
            account.codepoints[PM_ECT0] + account.codepoints[PM_ECT1] > 0)
            add_to_path(hosts_of(key), *place, side, *entry, note.time * 1us);
        std::ranges::copy(account.codepoints, place->codepoints.at(side).begin());
    }
}

void Meter::expire(Seconds before)
{
    std::erase_if(paths_, [&](const auto& each) { return each.second.heard_at() < before; });
}

const Measures* Meter::find(const pm_path_key& key) const
{
    const auto found = paths_.find(key);
    return found != paths_.end() ? &found->second : nullptr;
}

const TcpConnection* Meter::connection_at(std::size_t index) const
{
    return index < places_.size() && places_[index] ? &places_[index]->connection : nullptr;
}

} // namespace pricemark
