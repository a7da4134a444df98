#include "receiver/peers/roster.h"

#include <algorithm>

#include "common/text/error.h"

namespace pricemark {
namespace {

constexpr Seconds shortest_sleep = 10ms; // waking costs more than a probe, so many peers are probed in batches
constexpr Seconds longest_sleep = 200ms;

bool has_address(const std::vector<pm_address>& addresses, const pm_address& wanted)
{
    return std::ranges::any_of(addresses, [&](const pm_address& each) { return same(each, wanted); });
}

} // namespace

void Roster::index(std::size_t place)
{
    for (const pm_address& address : members_[place].addresses)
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
        if (member.peer && !reads_the_same)
            member.peer = std::make_unique<Peer>(name, member.peer->hosts(), *rules_, time);
        turns_.push_back(member.peer
                             ? Turn{time, member.peer->eager_until(), std::generate_canonical<double, 24>(random_)}
                             : Turn());
        by_host_.emplace(name.host, members_.size() - 1);
        index(members_.size() - 1);
    }
}

std::map<std::string, std::optional<pm_address>> Roster::hosts() const
{
    const std::scoped_lock lock(mutex_);
    std::map<std::string, std::optional<pm_address>> all;
    for (const Member& member : members_)
        all.emplace(member.name.host, member.peer ? std::optional(member.peer->hosts().dst) : std::nullopt);
    return all;
}

void Roster::resolve(const std::string& host, const Resolved& resolved, Seconds time)
{
    const std::scoped_lock lock(mutex_);
    const pm_path_key hosts = {resolved.own, resolved.addresses.at(0)};
    for (auto [each, end] = by_host_.equal_range(host); each != end; ++each) {
        const std::size_t place = each->second;
        Member& member = members_[place];
        if (!std::ranges::equal(member.addresses, resolved.addresses, same)) {
            if (!member.addresses.empty())
                std::erase_if(by_address_, [&](const auto& entry) { return entry.second == place; });
            member.addresses = resolved.addresses;
            index(place);
        }
        if (member.peer && same(member.peer->hosts().src, hosts.src) && same(member.peer->hosts().dst, hosts.dst))
            continue;
        member.peer = std::make_unique<Peer>(member.name, hosts, *rules_, time);
        turns_[place] = {time, member.peer->eager_until(), std::generate_canonical<double, 24>(random_)};
    }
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
    Departure probe = members_[place].peer->ask(clock());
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
    for (auto [each, end] = by_address_.equal_range(std::to_array(arrival.source.word)); each != end; ++each)
        if (Peer& peer = *members_[each->second].peer;
            same(peer.hosts().dst, arrival.source) && peer.hear(answer, arrival)) {
            answers_++;
            if (std::exchange(turns_[each->second].eager_until, peer.eager_until()) < arrival.time &&
                peer.eager_until() > arrival.time)
                wake_at_ = std::min(wake_at_, arrival.time + shortest_sleep);
            return;
        }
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
        const bool is_host = member.name.host == wanted.host || (address && has_address(member.addresses, *address));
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
