#include "agent/doubts/lookout.h"

#include <algorithm>
#include <numeric>

#include "agent/doubts/devices.h"
#include "agent/doubts/flowtables.h"
#include "common/system/process.h"

namespace pricemark {
namespace {

constexpr Seconds between_looks = 900ms;
constexpr std::size_t links_at_once = 32; ///< besides new ones. If there are more, they take turns

/// A link may have thousands of filters, so what has just been done takes at most a two-hundredth of the time.
Seconds next_time_for(Seconds started, Seconds cpu_time_before)
{
    return started + std::max(between_looks, 200 * (thread_cpu_time() - cpu_time_before));
}

bool hides_ring(const PricedLink& link)
{
    const LinkReading& reading = link.reading();
    const double counted = reading.backlog_bytes > 0 ? bytes_in_driver(link.interface().value()) : 0;
    return counted == 0 ||
           (reading.rate && reading.rate->time_to_send(counted) > 2ms && counted > 0.15 * *reading.backlog_bytes);
}

Witnesses with_marker(Witnesses seen, const pm_marker_cpu& counters, int ifindex, Hook hook)
{
    const auto& outcomes = counters.outcomes;
    seen.marker_count = double(hook == Hook::xdp ? std::reduce(std::begin(outcomes), std::end(outcomes))
                                                 : counters.seen_bytes[std::uint32_t(ifindex) % PM_SEEN_SLOTS]);
    seen.passed_over = double(outcomes[PM_SKIP_OUT_OF_SCOPE] + outcomes[PM_SKIP_OTHER_LINK]);
    return seen;
}

} // namespace

Surroundings Lookout::look_at(const PricedLink& link, BlindSpots& blind_spots, const AgentSettings& settings,
                              const pm_marker_cpu& counters)
{
    const Interface& interface = link.interface().value();
    const Hook hook = settings.daemon.hook;
    Surroundings found;
    const auto detours = hook == Hook::tc ? find_detours(netlink_, interface, ifbs_) : std::set<int>();
    std::copy_n(detours.begin(), std::min(detours.size(), found.detours.size()), found.detours.begin());
    if (detours.size() > found.detours.size())
        found.doubts.push_back(
            {"marked_twice",
             fmt::format("sends packets through over {} ifbs, and marks some of them twice", PM_DETOURS),
             "Use fewer, with classes"});
    if (const auto past = past_flowtables_.find(interface.index); past != past_flowtables_.end())
        found.doubts.push_back(past->second);
    const auto outside = onlooker_->hiding_address(link.name(), now() - BlindSpots::kept_for);
    if (outside && !settings.scope.contains(*outside))
        found.doubts.push_back(
            {"before_nat",
             fmt::format("gives no price to masqueraded packets for hosts in scope, since they still have "
                         "this host's address {} here",
                         to_string(*outside)),
             fmt::format("Add {} to --to, which takes in all hosts behind it", to_string(*outside))});
    // Under --class, the counts are of a part of the link. Without a marker, there are none of its own.
    if (!link.reading().backlog_bytes || link.reading().method == Method::one_class || link.is_spared()) {
        blind_spots = {};
        return found;
    }
    const LinkKind kind = {hook == Hook::xdp, interface.kind == "ifb", !settings.scope.prefixes.empty(),
                           hides_ring(link), link.reading().rate};
    blind_spots.add(with_marker({.time = now(),
                                 .device = read_device_counts(netlink_, interface),
                                 .qdisc = link.carried(),
                                 .has_priced = marker_->take_has_priced(std::uint32_t(interface.index))},
                                counters, interface.index, hook),
                    kind);
    std::ranges::move(blind_spots.doubts(kind), std::back_inserter(found.doubts));
    found.is_sought = blind_spots.awaits_priced_packet();
    return found;
}

void Lookout::follow(std::list<PricedLink>& links, const Interfaces& interfaces, const AgentSettings& settings,
                     const pm_marker_cpu& counters, const std::optional<Trouble>& of_all, const Meanwhile& meanwhile)
{
    ifbs_.clear();
    for (const auto& [name, each] : interfaces)
        if (each.kind == "ifb")
            ifbs_.insert(each.index);
    if (const Seconds start = now(), cpu_time = thread_cpu_time(); start >= next_flowtables_) {
        past_flowtables_ = find_links_past_flowtables(interfaces);
        next_flowtables_ = next_time_for(start, cpu_time);
    }

    decltype(watched_) kept;
    std::multimap<Seconds, PricedLink*> turns;
    for (PricedLink& link : links)
        if (link.is_read()) {
            const int ifindex = link.interface()->index;
            turns.emplace((kept[ifindex] = watched_[ifindex]).next_look, &link);
        }
    watched_ = std::move(kept);
    std::size_t looks = 0;
    for (const auto& [due, link] : turns) {
        const auto [start, cpu_time] = std::pair(now(), thread_cpu_time());
        if (due > start || (due > 0s && ++looks > links_at_once))
            break;
        Watched& watched = watched_[link->interface()->index];
        try {
            Surroundings found = look_at(*link, watched.blind_spots, settings, counters);
            if (of_all)
                found.doubts.push_back(*of_all);
            link->set_surroundings(std::move(found));
        } catch (const Error& error) {
            failure_.set(fmt::format("cannot check what the links' qdiscs miss: {}", error.what()));
        }
        watched.next_look = next_time_for(start, cpu_time);
        meanwhile();
    }
}

} // namespace pricemark
