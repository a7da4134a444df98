#include "receiver/report.h"

#include <algorithm>
#include <unordered_set>

#include "common/daemon/link_set.h"
#include "common/past/present.h"
#include "common/system/socket.h"
#include "common/system/sysctl.h"
#include "receiver/path_metrics.h"

namespace pricemark {
namespace {

/// Any path with marks comes before those without. Of those, the ones that suffer come first, and then the busy ones.
using Business = std::pair<std::uint64_t, double>;

struct RawPath {
    PathPlace place;
    Business business;
    pm_path path;
    std::optional<Observed> observed;
};

Business business_of(const Measures& measures, const EstimationSettings& settings)
{
    constexpr double above_any_rate = 1e15;
    const Measurement measured = measures.until(now());
    const Seconds wait = measured.delay ? measured.delay->seen : 0s;
    return {0, wait >= settings.event_delay ? above_any_rate * (2 + wait.count())
               : measured.is_lossy()        ? above_any_rate
                                            : measured.rate.value_or(BitRate()).bits_per_second};
}

bool is_busier(const RawPath& a, const RawPath& b)
{
    return a.business > b.business;
}

/// Whether the path ends at one of these addresses, or at the group that one is in.
bool ends_at(const pm_path_key& path, const std::vector<pm_address>& addresses, const pm_estimation& estimation)
{
    return std::ranges::any_of(addresses, [&](pm_address address) {
        std::ranges::transform(address.word, estimation.group[family_of(address)].word, address.word, std::bit_and());
        return same(address, path.dst);
    });
}

/// A path of groups also has an end in any part of them.
bool has_end_in(const pm_path_key& path, const Prefix& prefix, const pm_estimation& estimation)
{
    const pm_address group = pm_masked(prefix.network, &estimation.group[prefix.family]);
    return prefix.contains(path.src) || prefix.contains(path.dst) || same(group, path.src) || same(group, path.dst);
}

/// Leaves the paths this many flows between them, busiest first. Returns how many it took away.
std::size_t keep_busiest_flows(std::vector<PathReport>& paths, std::size_t most)
{
    std::vector<std::pair<std::uint64_t, PathReport*>> all;
    for (PathReport& path : paths)
        for (const FlowReport& flow : *path.flows)
            all.emplace_back(flow.packets, &path);
    if (all.size() <= most)
        return 0;
    std::ranges::nth_element(all, all.begin() + long(most), std::greater());
    for (const auto& [packets, path] : std::span(all).subspan(most))
        path->flows->pop_back();
    for (PathReport& path : paths)
        path.flows->shrink_to_fit(); // before the page, which is as large again, is built
    return all.size() - most;
}

} // namespace

Observed observe(const PathTable::Entry& entry, const pm_path& path, const History* history, const Observer& observer,
                 const EstimationSettings& settings, Clock clock)
{
    Observed observed(entry.key, path, entry.index != PathPlace::unmarked ? observer.signals_of(entry) : nullptr,
                      history, settings, clock);
    for (const PodQueue& queue : observer.pod_queues)
        if (same(queue.pod, entry.key.dst))
            observed.later = queue;
    observed.measures = observer.meter().find(entry.key);
    if (observed.measures != nullptr)
        observed.unmeasured_for = std::max(now() - observed.measures->heard_at(), Seconds());
    return observed;
}

void add_flow_to(Observed& observed, const pm_flow& flow, std::uint32_t index, const Observer& observer,
                 const EstimationSettings& settings, Clock clock)
{
    const pm_estimation& running = PM_SETTINGS_IN_FORCE(observer.program().memory)->estimation;
    const bool has_signals = pm_flows_have_signals(&observed.path, &running, clock.now);
    observed.add_flow(flow, has_signals ? observer.signals_of(flow.key, index) : nullptr, settings, clock);
}

ReceiverReport::ReceiverReport(const Observer& observer, const ReceiverSettings& settings, const Histories& histories,
                               PathReport::Depth depth, const std::optional<Prefix>& only)
    : settings_(settings.estimation)
{
    std::vector<RawPath> busiest; // a heap with the least busy on top
    const auto own = settings.feedback ? own_addresses() : std::vector<pm_address>();
    const pm_estimation& running = PM_SETTINGS_IN_FORCE(observer.program().memory)->estimation;
    bool is_an_end = false;
    const auto offer = [&](const PathTable::Entry& entry, Business business, const pm_path& path) {
        tracked_++;
        if (busiest.size() == settings.max_exported) {
            if (business <= busiest.front().business)
                return;
            std::ranges::pop_heap(busiest, is_busier);
            busiest.pop_back();
        }
        busiest.push_back({{entry, {}}, business, path, {}});
        std::ranges::push_heap(busiest, is_busier);
    };
    std::unordered_set<const Measures*> marked;
    observer.for_each_path([&](const PathTable::Entry& entry, const pm_path& path) {
        if (only && !has_end_in(entry.key, *only, running))
            return;
        is_an_end = is_an_end || ends_at(entry.key, own, running);
        ecn_.has_marked_paths = true;
        marked.insert(observer.meter().find(entry.key));
        offer(entry, {path.marks.samples, path.marks.codepoints[PM_NOT_ECT] + path.marks.codepoints[PM_CE]}, path);
    });
    for (const pm_path unmarked{}; const auto& [key, measures] : observer.meter().paths()) {
        if (marked.contains(&measures) || (only && !has_end_in(key, *only, running)))
            continue;
        ecn_.has_plain_paths = ecn_.has_plain_paths || measures.arrives;
        offer({PathPlace::unmarked, key}, business_of(measures, settings.estimation), unmarked);
    }

    const Clock clock = observer.clock();
    const pm_estimation estimation = settings.estimation.for_ticks(clock.tick);
    ByPath<RawPath*> by_key;
    for (RawPath& raw : busiest) {
        const PathTable::Entry& entry = raw.place.entry;
        const auto history = histories.find(entry.key);
        raw.observed = observe(entry, raw.path, history != histories.end() ? &history->second : nullptr, observer,
                               settings.estimation, clock);
        by_key.emplace(entry.key, &raw);
    }
    observer.for_each_flow([&](const pm_flow& flow, std::uint32_t index) {
        if (!is_worth_reporting(flow, clock, settings.idle))
            return;
        flows_++;
        const auto found = by_key.find(pm_key_of(&estimation, family_of(flow.key.hosts.src), &flow.key.hosts));
        if (found == by_key.end())
            return;
        RawPath& raw = *found->second;
        add_flow_to(raw.observed.value(), flow, index, observer, settings.estimation, clock);
        raw.place.flows.push_back(FlowPlace::of(flow, index));
    });
    for (RawPath& raw : busiest) {
        paths_.emplace_back(std::move(raw.observed.value()), settings.estimation, clock, depth);
        places_.push_back(std::move(raw.place));
    }
    std::ranges::sort(paths_, &PathReport::is_worse_than);
    if (settings.estimation.per_flow && depth == PathReport::Depth::all)
        hidden_flows_ = keep_busiest_flows(paths_, settings.max_exported);

    if (settings.feedback && !settings.has_price_to_feed_back())
        of_feedback_ = feeds_back_nothing;
    else if (settings.feedback && ecn_.has_marked_paths && !is_an_end)
        of_feedback_ = {"not_an_end",
                        "--feedback returns prices only on this host's own connections, and all marks here are on "
                        "their way to other hosts",
                        "Run a receiver with it on those"};
    read_ecn_faults(observer, settings.idle);
}

void ReceiverReport::read_ecn_faults(const Observer& observer, Seconds idle)
{
    const Clock clock = observer.clock();
    ecn_.counters = observer.counters();
    const std::uint64_t ticks = observer.program().ticks();
    for (std::size_t i = 0; i < ecn_.is_recent.size(); i++) {
        ecn_.is_recent[i] =
            ecn_.counters.ecn_faults[i] > 0 && double(ticks - ecn_.counters.last_ecn_fault[i]) * clock.tick <= idle;
        if (ecn_.is_recent[i] && is_own_address(ecn_.counters.last_ecn_fault_to[i]))
            ecn_.tcp_ecn[i] = read_sysctl("ipv4/tcp_ecn");
    }
}

void ReceiverReport::add_peers(PeersReport peers)
{
    of_peers_ = peers.troubles();
    for (PathReport& path : peers.paths) {
        has_marked_peers_ = has_marked_peers_ || path.samples > 0;
        paths_.push_back(std::move(path));
    }
    std::ranges::sort(paths_, &PathReport::is_worse_than);
}

void ReceiverReport::add_to(Metrics& metrics) const
{
    const pm_receiver_cpu& counters = ecn_.counters;
    metrics.gauge("pricemark_receiver_paths", "Paths that the receiver has state for.", {}, double(tracked_));
    metrics.gauge("pricemark_receiver_hidden_paths", "Paths that --max-exported leaves out.", {},
                  double(tracked_ - places_.size()));
    metrics.gauge("pricemark_receiver_flows", "Flows with samples that the kernel has state for.", {}, double(flows_));
    metrics.counter("pricemark_receiver_untracked_packets_total", "Samples whose flow found no room in --max-flows.",
                    {}, double(counters.without_flow));
    for (std::size_t i = 0; i < reading_names.size(); i++)
        metrics.counter("pricemark_receiver_packets_total", "Packets that the receiver saw, by what they yielded.",
                        {{"outcome", reading_names[i]}}, double(counters.outcomes[i]));
    for (std::size_t i = 0; i < ecn_fault_names.size(); i++)
        metrics.counter("pricemark_receiver_no_ecn_packets_total", "Not-ECT packets for which the cause is known.",
                        {{"cause", ecn_fault_names[i]}}, double(counters.ecn_faults[i + PM_ECN_WIPED]));
    metrics.counter("pricemark_receiver_restored_packets_total", "Packets that were given ECT(0) back.", {},
                    double(counters.restored));
    for (const PathReport& path : paths_)
        add_path(metrics, path, settings_.shared);
}

Json ReceiverReport::json(const std::string& fingerprint, const std::vector<std::string>& awaited) const
{
    // ECN is of use if there is an agent, or a queue that one could name.
    const auto has_use_for_ecn = [](const PathReport& path) {
        return path.estimate.has_price() ||
               (path.samples == 0 && path.arrives && path.wait.verdict == Wait::Verdict::slow);
    };
    EcnEvidence ecn = ecn_;
    if (!ecn.is_recent[PM_ECN_GIVEN_UP] && std::ranges::none_of(paths_, has_use_for_ecn))
        ecn.gravity = Gravity::minor;
    std::vector<Trouble> troubles = ecn_notes(ecn);
    troubles.insert(troubles.end(), of_peers_.begin(), of_peers_.end());
    troubles.insert(troubles.end(), {of_feedback_.as(Gravity::notable), describe_awaited(awaited)});
    Trouble problem = ecn.has_marked_paths || has_marked_peers_ ? Trouble() : explain_no_marks(ecn);
    if (!awaited.empty() && std::ranges::max(ecn.counters.outcomes) == 0)
        problem = describe_awaited(awaited);

    Json status = {{"role", "receiver"},
                   {"scheme", settings_.shared.scheme.name},
                   {"fingerprint", fingerprint},
                   {"paths", Json::array()},
                   {"hidden_paths", tracked_ - places_.size()},
                   {"hidden_flows", hidden_flows_},
                   {"event_delay_seconds", settings_.event_delay.count()},
                   {"awaited", printable_list(awaited)}};
    status.update(fields_for(problem, troubles));
    for (const PathReport& path : paths_) {
        status["paths"].push_back(path.json(settings_));
        status["paths"].back()["age_seconds"] = path.age.count();
    }
    for (std::size_t i = 0; i < reading_names.size(); i++)
        status["packets"][reading_names[i]] = ecn.counters.outcomes[i];
    status = settings_.shared.names.added_to(std::move(status));
    status["headline"] = headline({}, status);
    return status;
}

} // namespace pricemark
