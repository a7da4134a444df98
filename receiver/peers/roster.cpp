#include "receiver/peers/roster.h"

#include <algorithm>

#include "common/text/error.h"

namespace pricemark {
namespace {

constexpr Seconds shortest_sleep = 10ms; // waking costs more than a probe, so many peers are probed in batches
constexpr Seconds longest_sleep = 200ms;

const Roster::Route* route_to(const std::vector<Roster::Route>& routes, const pm_address& wanted)
{
    const auto found = std::ranges::find_if(routes, [&](const auto& each) { return same(each.first, wanted); });
    return found != routes.end() ? &*found : nullptr;
}

} // namespace

void Roster::index(std::size_t place)
{
    for (const auto& [address, own] : members_[place].routes)
        by_address_.emplace(std::to_array(address.word), place);
}

void Roster::configure(const ReceiverSettings& settings, Seconds time)
{
    auto rules = settings.peers.empty() ? nullptr : std::make_unique<ProbeRules>(settings.estimation);
    const std::scoped_lock lock(mutex_);
    std::map<std::string, Member> before;
    for (Member& member : std::exchange(members_, {}))
        before.emplace(member.name.text, std::move(member));
    const bool reads_the_same = rules && rules_ && rules->reads_as(*rules_);
    if (reads_the_same)
        rules_->settings = rules->settings;
    else
        rules_ = std::move(rules);
    port_ = settings.probe_port;
    most_rate_ = settings.peer_max_rate.bytes_in(1s) / exchange_bytes;
    turns_.clear();
    by_host_.clear();
    by_address_.clear();
    due_.clear();
    for (const PeerName& name : settings.peers) {
        auto kept = before.extract(name.text);
        Member& member = members_.emplace_back(kept ? std::move(kept.mapped()) : Member{name});
        member.trial.reset();
        if (member.peer && !reads_the_same)
            member.peer = std::make_unique<Peer>(name, member.peer->hosts(), *rules_, time);
        turns_.push_back(member.peer
                             ? Turn{time, member.peer->eager_until(), std::generate_canonical<double, 24>(random_)}
                             : Turn());
        by_host_.emplace(name.host, members_.size() - 1);
        index(members_.size() - 1);
    }
}

void Roster::resolve(const std::string& host, const std::vector<Route>& routes, Seconds time)
{
    const std::scoped_lock lock(mutex_);
    for (auto [each, end] = by_host_.equal_range(host); each != end; ++each) {
        const std::size_t place = each->second;
        Member& member = members_[place];
        const bool are_new = !std::ranges::equal(member.routes, routes, same, &Route::first, &Route::first);
        if (are_new && !member.routes.empty())
            std::erase_if(by_address_, [&](const auto& entry) { return entry.second == place; });
        member.routes = routes;
        if (are_new)
            index(place);
        // The address that is probed stays while the name has it. With no route there, the peer is down, and not new.
        const Route* kept = member.peer ? route_to(routes, member.peer->hosts().dst) : nullptr;
        if (kept != nullptr && (member.peer->chooses_source ||
                                same(kept->second.value_or(member.peer->hosts().src), member.peer->hosts().src)))
            continue;
        const auto& [far, own] = kept != nullptr ? *kept : routes.at(0);
        const pm_address nowhere = parse_address(family_of(far) == PM_IPV4 ? "0.0.0.0" : "::");
        member.peer = std::make_unique<Peer>(member.name, pm_path_key{own.value_or(nowhere), far}, *rules_, time);
        turns_[place] = {time, member.peer->eager_until(), std::generate_canonical<double, 24>(random_)};
    }
}

Peer& Roster::whose_turn(Member& member, Seconds time)
{
    constexpr Seconds trial_length = 2s;
    if (member.peer->state(time) != PeerState::down) {
        member.trial.reset();
        return *member.peer;
    }
    if (time - member.trial_since > trial_length && (!member.trial || member.trial->state(time) != PeerState::up)) {
        std::vector<std::pair<pm_path_key, bool>> others; // each with whether it chooses its source
        for (const auto& [far, own] : member.routes) {
            if (own)
                others.push_back({{*own, far}, false});
            for (const auto& [called, when] : called_)
                if (own && family_of(called) == family_of(far) && !same(called, *own))
                    others.push_back({{called, far}, true});
        }
        const pm_path_key present = member.peer->hosts();
        std::erase_if(others, [&](const auto& each) { return pm_same_key(&each.first, &present); });
        member.trial.reset();
        member.trial_since = time;
        if (!others.empty()) {
            const auto& [hosts, chooses_source] = others[member.trials++ % others.size()];
            member.trial = std::make_unique<Peer>(member.name, hosts, *rules_, time);
            member.trial->chooses_source = chooses_source;
        }
    }
    member.is_trials_turn = member.trial && !member.is_trials_turn;
    return member.is_trials_turn ? *member.trial : *member.peer;
}

/// Where the peers want more than the cap, all are slowed by the same factor.
void Roster::list_due(Seconds time)
{
    double wanted = 0;
    for (const Turn& turn : turns_)
        wanted += turn.rate(time);
    const double slowing = std::max(wanted / most_rate_, 1.0);
    wake_at_ = time + longest_sleep;
    for (std::size_t place = 0; place < turns_.size(); place++) {
        const Turn& turn = turns_[place];
        const Seconds due = turn.sent_at + Seconds(turn.share * slowing / turn.rate(time));
        if (due <= time)
            due_.emplace_back(due, place);
        wake_at_ = std::min(wake_at_, due);
    }
    wake_at_ = std::max(wake_at_, time + shortest_sleep);
    std::ranges::sort(due_, std::greater());
}

bool Roster::send_next(const std::function<Seconds()>& clock, const std::function<void(const Departure&)>& send)
{
    const std::scoped_lock lock(mutex_);
    const Seconds time = clock();
    if (due_.empty() && time >= wake_at_)
        list_due(time);
    const Seconds cost(1 / most_rate_);
    const Seconds spent_until = std::max<Seconds>(spent_until_, time - cost - 2 * shortest_sleep) + cost;
    if (due_.empty() || spent_until > time) {
        due_.clear();
        return false;
    }
    spent_until_ = spent_until;
    const std::size_t place = due_.back().second;
    due_.pop_back();
    // Uneven, so that it cannot fall in step with a queue that swings.
    turns_[place].share = 0.5 + std::generate_canonical<double, 24>(random_);
    turns_[place].sent_at = time;
    Departure probe = whose_turn(members_[place], time).ask(clock());
    spent_until_ += cost * (2.0 * double(probe.size - Message::size) / exchange_bytes);
    probe.to.port = port_;
    send(probe);
    return true;
}

Seconds Roster::wake_at() const
{
    const std::scoped_lock lock(mutex_);
    return wake_at_;
}

void Roster::hear(const Message& answer, const Arrival& arrival)
{
    const std::scoped_lock lock(mutex_);
    if (arrival.source_port != port_)
        return;
    const auto hears = [&](Peer& peer) { return same(peer.hosts().dst, arrival.source) && peer.hear(answer, arrival); };
    for (auto [each, end] = by_address_.equal_range(std::to_array(arrival.source.word)); each != end; ++each) {
        Member& member = members_[each->second];
        if (!hears(*member.peer) && !(member.trial && hears(*member.trial)))
            continue;
        answers_++;
        // After an outage of both, the usual pair has the time to answer too.
        if (member.trial && member.trial->answers() >= 3 && member.peer->state(arrival.time) == PeerState::down)
            member.peer = std::move(member.trial);
        const Seconds eager_until = member.peer->eager_until();
        if (std::exchange(turns_[each->second].eager_until, eager_until) < arrival.time && eager_until > arrival.time)
            wake_at_ = std::min(wake_at_, arrival.time + shortest_sleep);
        return;
    }
}

void Roster::note_probe(const Arrival& arrival, bool is_refused)
{
    constexpr std::size_t most = 4;
    const auto note = [&](Sightings& sightings, const pm_address& address) {
        auto place = std::ranges::find_if(sightings, [&](const auto& each) { return same(each.first, address); });
        if (place == sightings.end())
            place = sightings.size() < most ? sightings.emplace(place)
                                            : std::ranges::min_element(sightings, {}, &Sightings::value_type::second);
        *place = {address, arrival.time};
    };
    const std::scoped_lock lock(mutex_);
    note(called_, arrival.destination);
    if (is_refused)
        note(refused_, arrival.source);
}

std::vector<std::string> Roster::refused(Seconds time) const
{
    const std::scoped_lock lock(mutex_);
    std::vector<std::string> sources;
    for (const auto& [source, when] : refused_)
        if (time - when < Peer::down_after)
            sources.push_back(to_string(source));
    return sources;
}

double Roster::packets_heard() const
{
    const std::scoped_lock lock(mutex_);
    return 2 * double(answers_);
}

void Roster::set_load(const LoadState& load)
{
    const std::scoped_lock lock(mutex_);
    if (rules_)
        rules_->load = load;
}

bool Roster::contains(const pm_address& address) const
{
    const std::scoped_lock lock(mutex_);
    return by_address_.contains(std::to_array(address.word));
}

void Roster::for_each(const std::function<void(const Peer&)>& visit) const
{
    for (std::size_t place = 0;; place++) {
        const std::scoped_lock lock(mutex_);
        if (place >= members_.size())
            return;
        if (members_[place].peer)
            visit(*members_[place].peer);
    }
}

bool Roster::visit(const PeerName& wanted, const std::function<void(const Peer&)>& visit) const
{
    std::optional<pm_address> address;
    if (wanted.is_address())
        address = parse_address(wanted.host);
    const std::scoped_lock lock(mutex_);
    const Member* best = nullptr;
    for (const Member& member : members_) {
        const bool is_host =
            member.name.host == wanted.host || (address && route_to(member.routes, *address) != nullptr);
        if (member.peer && is_host && (member.name.dscp == wanted.dscp || (!wanted.has_dscp() && best == nullptr)))
            best = &member;
    }
    if (best != nullptr)
        visit(*best->peer);
    return best != nullptr;
}

std::vector<std::string> Roster::unresolved() const
{
    const std::scoped_lock lock(mutex_);
    std::vector<std::string> names;
    for (const Member& member : members_)
        if (!member.peer)
            names.push_back(member.name.text);
    return names;
}

} // namespace pricemark
