#include "agent/agent.h"

#include <algorithm>
#include <list>
#include <mutex>

#include "agent/doubts/lookout.h"
#include "agent/gro_lists.h"
#include "agent/link_owners.h"
#include "agent/report.h"
#include "agent/routes/route_watch.h"
#include "agent/sparing.h"
#include "agent/survey_schedule.h"
#include "agent/unknown_queues.h"
#include "common/daemon/link_set.h"
#include "common/system/process.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

void warn_of_pitfalls(const AgentSettings& settings)
{
    if (settings.scope.prefixes.empty())
        log::info("{}", only_watches.text);
    if (settings.law.unit != LawUnit::seconds && settings.shared.full_scale.is_time)
        log::warn("--law {} gives no time, but the full scale is one, so receivers will show the price as a delay. "
                  "Set --full-scale 100% on every host",
                  settings.law.name);
    if (settings.shared.scheme.mark == PM_ECT0 && !settings.origin)
        log::info("--scheme {} needs packets to start as ECT(1). Unless the senders do that, give the first agent on "
                  "each path --origin",
                  settings.shared.scheme.name);
}

class Agent {
public:
    Agent(AgentSettings settings, std::shared_ptr<PodQueues> pod_queues)
        : daemon_(settings.daemon), pod_queues_(std::move(pod_queues)), marker_(daemon_.hook),
          outgoing_(
              daemon_.claim_as("agent"), [this](const Interface& each) { return attach_outgoing(each); },
              daemon_.grace(),
              [this](const Interface& each, Taken taken) {
                  return spares_link(netlink_, *attaching_by_, each, taken);
              }),
          incoming_("xdp-agent", [this](const Interface& each) { return attach_incoming(each); })
    {
        if (daemon_.hook == Hook::xdp)
            routes_.emplace(marker_.program().memory.routing);
        configure(std::move(settings), nothing_meanwhile);
    }

    void configure(AgentSettings settings, const Meanwhile& meanwhile)
    {
        settings.daemon.check_unchanged(daemon_);
        const Interfaces interfaces = list_interfaces(netlink_, meanwhile);
        check_presence(settings, interfaces);
        attaching_by_ = &settings;
        LinkSet outgoing = outgoing_.with(settings.outgoing(), interfaces, meanwhile);
        LinkSet incoming = incoming_.with(settings.daemon.choice_of(settings.ingress), interfaces, meanwhile);
        const auto hidden = route_facts().hidden_links(interfaces, incoming.names());
        for (const std::string& name : settings.outgoing().words)
            if (const Interface* link = interface_named(interfaces, name);
                link != nullptr && hidden.contains(link->index))
                throw Error("{} {}", name, hidden.at(link->index));
        for (PricedLink& link : links_) {
            link.detach();
            meanwhile();
        }
        marker_.configure(settings);

        // Keeps the tracepoint on, since the new links will probably want it too.
        const auto timer = marker_.timer().if_running();
        links_.clear();
        lookout_.forget();
        owners_.reset();
        std::swap(outgoing_, outgoing);
        std::swap(incoming_, incoming);
        warn_of_pitfalls(settings);
        start_pricing(std::make_shared<const AgentSettings>(std::move(settings)));
        follow_links(interfaces, marker_.counters(), meanwhile);
        surveys_.make_due();
        tick();
        outgoing.clear(meanwhile);
        incoming.clear(meanwhile);
    }

    Seconds tick()
    {
        const Seconds time = now();
        onlooker_.collect(time);
        const auto refresh = [&](PricedLink& link) { return link.refresh(qdiscs_); };
        if (surveys_.is_due(time) || !std::ranges::all_of(links_, refresh))
            survey(time);
        else
            for (PricedLink& link : links_)
                link.read_refreshed(time);
        set_levels();
        if (now() >= next_renewal_) {
            marker_.renew_lease();
            next_renewal_ = now() + Marker::lease / 6;
        }
        onlooker_.follow(links_, *report_.settings, time);
        record(time);
        if (pod_queues_ && owners_)
            tell_of_pod_queues();
        return is_idle(time) ? report_.settings->idle_interval.value_or(report_.settings->interval)
                             : report_.settings->interval;
    }

    bool follow(const Interfaces& interfaces, bool have_changed, const Meanwhile& meanwhile)
    {
        attaching_by_ = report_.settings.get();
        const bool has_more_outgoing = outgoing_.follow(interfaces, meanwhile);
        const bool has_more_incoming = incoming_.follow(interfaces, meanwhile);
        const pm_marker_cpu counters = marker_.counters();
        follow_links(interfaces, counters, meanwhile);
        past_->close_forgotten(now());
        unknown_queues_.follow(counters, now());
        if (counters.inexact > 0)
            inexact_.set("some large (GSO or GRO) packets take their probe id from a field that differs between their "
                         "segments, so receivers can use only the first of each. For more samples, use --probe auto "
                         "with TCP timestamps, or --hook xdp, or "
                         "turn GRO off where packets arrive and GSO off at the senders (`ethtool -K IF gro off gso "
                         "off tso off`, `ip link set IF gso_max_segs 1`)");
        if (have_changed && daemon_.hook == Hook::tc)
            gro_lists_ = find_gro_lists(offloads_, interfaces, meanwhile);
        logged_gro_lists_.set(gro_lists_.words());
        const std::scoped_lock lock(mutex_);
        report_.gro_lists = gro_lists_;
        report_.unknown_queues = unknown_queues_.troubles();
        return has_more_outgoing || has_more_incoming;
    }

    /// May be called from any thread.
    [[nodiscard]] AgentReport report() const
    {
        const pm_marker_cpu counters = marker_.counters();
        const std::scoped_lock lock(mutex_);
        AgentReport copy = report_;
        copy.counters = counters;
        if (now() - copy.updated > Marker::lease)
            copy.withdraw_prices();
        return copy;
    }

    [[nodiscard]] const std::shared_ptr<Past>& past() const { return past_; }

private:
    bool is_idle(Seconds time)
    {
        constexpr double chatter_bytes = 3000;
        const auto has_work = [](const PricedLink& link) {
            return link.waits().sent_bytes > chatter_bytes || link.waits().longest > 0s;
        };
        if (report_.settings->idle_interval && std::ranges::any_of(links_, has_work))
            had_work_at_ = time;
        return time - had_work_at_ > 5s;
    }

    void check_presence(const AgentSettings& settings, const Interfaces& interfaces) const
    {
        if (settings.daemon.waits)
            return;
        const AgentSettings none;
        const AgentSettings& running = report_.settings ? *report_.settings : none;
        if (settings.outgoing().words != running.outgoing().words)
            settings.outgoing().check_any_exists(interfaces);
        if (settings.ingress != running.ingress)
            LinkChoice{settings.ingress}.check_any_exists(interfaces);
        // A misspelt edge lets marks out, and at a reload someone is there to hear of it.
        for (const std::string& edge : settings.edges)
            if (report_.settings && std::ranges::find(running.edges, edge) == running.edges.end())
                LinkChoice{{edge}}.check_any_exists(interfaces);
    }

    [[nodiscard]] std::unique_ptr<Attachment> attach_outgoing(const Interface& interface) const
    {
        if (daemon_.hook == Hook::tc)
            return attach_tc(marker_.program().entry_points(), interface, Direction::egress, daemon_.tc_api,
                             log::warn_of, daemon_.tenant);
        if (!interface.master_kind.empty() && interface.master_kind != "vrf")
            throw Error("cannot price {} from XDP: it is a port of a {}, so no route leads to it. Use --hook tc",
                        interface.name, interface.master_kind);
        return nullptr;
    }

    [[nodiscard]] std::unique_ptr<Attachment> attach_incoming(const Interface& interface) const
    {
        if (interface.master_kind == "bridge")
            throw Error(
                "cannot mark from XDP on {}: it is a bridge port, and XDP can follow only routes. Use --hook tc",
                interface.name);
        return attach_xdp(marker_.program().entry_points(), interface);
    }

    /// At TC there are none, since packets are already on their link.
    [[nodiscard]] RouteFacts route_facts() const { return routes_ ? routes_->facts() : RouteFacts(); }

    void start_pricing(std::shared_ptr<const AgentSettings> settings)
    {
        std::string fingerprint = settings->shared.fingerprint();
        const std::scoped_lock lock(mutex_);
        report_.settings = std::move(settings);
        report_.fingerprint = std::move(fingerprint);
    }

    /// Makes links_ and their reports those of the names, keeping what is known of those that stay.
    void list_links(const std::vector<std::string>& names)
    {
        if (std::ranges::equal(links_, names, {}, &PricedLink::name) && report_.links.size() == names.size())
            return;
        std::map<std::string_view, std::list<PricedLink>::iterator> known;
        for (auto link = links_.begin(); link != links_.end(); ++link)
            known.emplace(link->name(), link);
        std::map<std::string_view, const LinkReport*> reported;
        for (const LinkReport& link : report_.links)
            reported.emplace(link.name, &link);
        std::list<PricedLink> links;
        std::vector<LinkReport> reports;
        for (const std::string& name : names) {
            if (known.contains(name))
                links.splice(links.end(), links_, known.at(name));
            else
                links.emplace_back(*report_.settings, marker_, name);
            reports.push_back(reported.contains(name) ? *reported.at(name) : LinkReport{name});
        }
        links_ = std::move(links);
        surveys_.make_due();
        const std::scoped_lock lock(mutex_);
        report_.links = std::move(reports);
    }

    void follow_links(const Interfaces& interfaces, const pm_marker_cpu& counters, const Meanwhile& meanwhile)
    {
        std::vector<std::string> priced;
        edges_.clear();
        for (const std::string& name : outgoing_.names()) {
            const Interface* interface = outgoing_.find(name);
            if (!report_.settings->is_edge(name, interfaces))
                priced.push_back(name);
            else if (interface != nullptr && marker_.make_room_for(interface->index))
                edges_.push_back(interface->index);
            else if (interface != nullptr)
                crowded_edge_.set(fmt::format("{} {}", name, Marker::no_room));
        }
        list_links(priced);
        const RouteFacts facts = route_facts();
        const auto hidden = facts.hidden_links(interfaces, incoming_.names());
        for (PricedLink& link : links_) {
            follow_link(link, hidden);
            meanwhile();
        }
        if (!report_.settings->node.empty())
            follow_owners(interfaces);
        lookout_.follow(links_, interfaces, *report_.settings, counters, facts.doubt(), meanwhile);
        set_levels();
        const std::scoped_lock lock(mutex_);
        report_.awaited = outgoing_.awaited();
        report_.awaited.insert(report_.awaited.end(), incoming_.awaited().begin(), incoming_.awaited().end());
    }

    void follow_link(PricedLink& link, const std::map<int, std::string>& hidden_from_xdp)
    {
        const Interface* interface = outgoing_.find(link.name());
        Trouble obstacle;
        if (interface == nullptr) {
            obstacle = {"not_in_use", "is not in use: " + outgoing_.problem(link.name())};
        } else if (!marker_.make_room_for(interface->index)) {
            obstacle = {"no_room", Marker::no_room};
            interface = nullptr;
        } else if (hidden_from_xdp.contains(interface->index)) {
            obstacle = {"hidden_from_xdp", "has no price, since it " + hidden_from_xdp.at(interface->index)};
        }
        if (link.follow(interface, std::move(obstacle), outgoing_.is_spared(link.name()))) {
            surveys_.make_due();
            surveys_.expect_changes(now());
        }
    }

    void follow_owners(const Interfaces& interfaces)
    {
        std::vector<const Interface*> in_use;
        for (const PricedLink& link : links_)
            if (link.interface())
                in_use.push_back(&*link.interface());
        if (!owners_)
            owners_.emplace(report_.settings->node);
        owners_->follow(in_use, interfaces);
        for (PricedLink& link : links_)
            if (link.interface())
                link.set_owner(owners_->of(*link.interface()).owner, owners_->of(*link.interface()).id);
    }

    void survey(Seconds time)
    {
        const Seconds cpu_time = thread_cpu_time();
        std::vector<int> ifindexes;
        for (const PricedLink& link : links_)
            if (link.is_read())
                ifindexes.push_back(link.interface()->index);
        std::string failure;
        try {
            qdiscs_.survey(ifindexes);
        } catch (const Error& error) {
            failure = error.what();
        }
        std::size_t wanted = 0;
        PricedLink::Turn turn = PricedLink::Turn::free;
        for (PricedLink& link : links_) {
            link.read_survey(qdiscs_, failure, time, turn);
            wanted += link.wanted();
        }
        surveys_.plan_next(time, thread_cpu_time() - cpu_time, qdiscs_.listed(), wanted,
                           std::ranges::any_of(links_, &PricedLink::has_classes));
        if (turn == PricedLink::Turn::awaited)
            surveys_.make_due();
    }

    void set_levels()
    {
        levels_.clear();
        for (const PricedLink& link : links_)
            if (link.interface())
                levels_.push_back(link.levels());
        for (const std::uint32_t edge : edges_)
            levels_.push_back({edge, PM_LEVEL_EDGE});
        marker_.set_levels(levels_);
    }

    void tell_of_pod_queues()
    {
        std::vector<PodQueue> queues;
        for (const PricedLink& link : links_) {
            const LinkReading& reading = link.reading();
            if (reading.owner.kind != LinkOwner::Kind::to_pod || !reading.backlog_bytes)
                continue;
            for (const pm_address& address : reading.owner.addresses)
                queues.push_back({address, reading.id, link.is_one_fifo() ? reading.price : std::nullopt,
                                  reading.wait.value_or(0s)});
        }
        pod_queues_->set(std::move(queues));
    }

    void record(Seconds time)
    {
        const std::scoped_lock lock(mutex_);
        report_.note_update(time);
        auto priced = links_.begin();
        for (LinkReport& link : report_.links) {
            link.reading = (priced++)->reading();
            link.use = onlooker_.use_of(link.name);
            if (link.reading.wait)
                link.waits.add(*link.reading.wait);
            if (link.reading.price)
                link.history.add(*link.reading.price, time);
        }
    }

    mutable std::mutex mutex_; ///< guards report_ against the server's thread; only this one writes it
    AgentReport report_;       ///< it owns the settings, which the links refer to
    DaemonSettings daemon_;
    const AgentSettings* attaching_by_ = nullptr; ///< at a reload, those that are not yet in force
    std::shared_ptr<PodQueues> pod_queues_;
    Netlink netlink_;
    Marker marker_;
    std::shared_ptr<Past> past_ = std::make_shared<Past>();
    Onlooker onlooker_{marker_, *past_};
    Lookout lookout_{marker_, onlooker_};
    std::optional<RouteWatch> routes_;
    std::optional<LinkOwners> owners_;
    LinkSet outgoing_;
    LinkSet incoming_;
    QdiscReader qdiscs_;
    SurveySchedule surveys_;
    std::list<PricedLink> links_;
    std::vector<std::uint32_t> edges_; ///< their ifindexes
    std::vector<LinkLevels> levels_;   ///< a member only so that a tick allocates less
    Seconds next_renewal_{};
    Seconds had_work_at_{};
    Offloads offloads_;
    log::Condition crowded_edge_;
    log::Condition inexact_;
    Trouble gro_lists_;
    log::Condition logged_gro_lists_;
    UnknownQueues unknown_queues_;
};

} // namespace

Role start_agent(const AgentSettings& first, const std::function<AgentSettings()>& load,
                 std::shared_ptr<PodQueues> pod_queues)
{
    const auto state = std::make_shared<Agent>(first, std::move(pod_queues));
    Agent* agent = state.get();
    const auto by_workload = std::make_shared<WorkloadSeries>();
    return {state,
            {.tick = [=] { return agent->tick(); },
             .follow = [=](const Interfaces& interfaces, bool changed,
                           const Meanwhile& meanwhile) { return agent->follow(interfaces, changed, meanwhile); },
             .reload = [=](const Meanwhile& meanwhile) { agent->configure(load(), meanwhile); }},
            [=] { return agent->report().metrics(*by_workload); },
            [=](const HttpServer::Query&) { return agent->report().json(); },
            {agent->past()}};
}

void run_agent(const std::function<AgentSettings(FileWatch*)>& load)
{
    FileWatch files;
    const AgentSettings first = load(&files);
    Interrupts interrupts;
    raise_descriptor_limit();
    serve_role("agent", start_agent(first, [&] { return load(&files); }), first.daemon, first.doing(), interrupts,
               files);
}

} // namespace pricemark
