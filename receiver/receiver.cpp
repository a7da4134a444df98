#include "receiver/receiver.h"

#include <malloc.h>

#include <mutex>
#include <numeric>

#include "common/cluster/workload_series.h"
#include "common/protocol/exported.h"
#include "common/system/socket.h"
#include "receiver/balancing/agent_check.h"
#include "receiver/ecn_asker.h"
#include "receiver/feedback.h"
#include "receiver/follower.h"
#include "receiver/inlets.h"
#include "receiver/lines/lines.h"
#include "receiver/reflector/reflector.h"

namespace pricemark {
namespace {

class Receiver {
public:
    Receiver(const ReceiverSettings& settings, OwnQueues own)
        : settings_(settings), has_tables_for_signals_(settings.estimation.shared.signals.any()),
          observer_(ReceiverProgram::load(settings.daemon.hook, settings)), inlets_(observer_.program(), settings),
          pod_queues_(own.to_pods)
    {
        if (settings.watches_lines) {
            Lines* lines = &lines_.emplace(observer_.program().memory, std::move(own));
            observer_.notes().on_draw = [=](const pm_passing& packet) { lines->draw(packet); };
            observer_.notes().meter.on_far_note = [=](const pm_note& note, const Leg& leg) {
                lines->see(note.place, leg, note.key.hosts.src, note.time * 1us);
            };
        }
        if (settings.ask_ecn)
            ecn_asker_.emplace(settings.cgroup);
        configure(settings, nothing_meanwhile);
        if (settings.feedback)
            feedback_.emplace(observer_, settings.cgroup);
        if (settings.agent_check)
            agent_check_.emplace(*settings.agent_check, roster_);
    }

    void configure(const ReceiverSettings& settings, const Meanwhile& meanwhile)
    {
        settings.daemon.check_unchanged(settings_.daemon);
        const auto fixed = [](const ReceiverSettings& each) {
            return std::tuple(each.max_paths, each.estimation.max_flows, each.estimation.measures, each.feedback,
                              each.ask_ecn, each.cgroup, each.reflect, each.probe_port,
                              each.agent_check ? each.agent_check->text() : "");
        };
        if (fixed(settings) != fixed(settings_))
            throw UsageError("max-paths, max-flows, measure, feedback, ask-ecn, cgroup, reflect, probe-port and "
                             "agent-check change only with a restart");
        if (settings.estimation.shared.signals.any() && !has_tables_for_signals_)
            throw UsageError("these settings have signals, which need tables that only a restart makes. Restart, or "
                             "keep plain marks with --signals none");
        if (!reflector_ && (settings.reflect || !settings.peers.empty()))
            reflector_.emplace(settings.probe_port, roster_);
        inlets_.configure(
            settings.daemon.choice_of(settings.devices), settings.daemon.waits, [&] { commit(settings); }, meanwhile);
        const std::scoped_lock lock(mutex_);
        awaited_ = inlets_.awaited();
    }

    /// Takes on all settings but the interfaces.
    void commit(const ReceiverSettings& settings)
    {
        const std::scoped_lock lock(mutex_);
        if (lines_)
            lines_->ping(settings.pinged);
        observer_.configure(settings);
        settings_ = settings;
        if (settings.feedback && !settings.has_price_to_feed_back())
            log::warn("{}", feeds_back_nothing.words());
        fingerprint_ = settings.estimation.shared.fingerprint();
        if (reflector_)
            reflector_->set_rules(reflector_rules());
        if (ecn_asker_)
            ecn_asker_->configure(settings.scope);
        roster_.configure(settings, now());
        std::set<std::string> hosts;
        for (const PeerName& peer : settings.peers)
            hosts.insert(peer.host);
        lookups_.want(hosts);
        resolve_peers();
    }

    Seconds tick()
    {
        if (now() >= next_look_) {
            make_room();
            if (ecn_asker_)
                ecn_asker_->follow_sysctl();
            next_look_ = now() + 1s;
        }
        if (now() >= next_reading_) {
            const std::scoped_lock lock(mutex_);
            resolve_peers();
            note_load();
            if (pod_queues_)
                observer_.pod_queues = pod_queues_->get();
            const Seconds period = observer_.collect();
            if (lines_)
                lines_->tick(roster_, settings_.estimation, *follower_.past());
            next_reading_ = std::min(follower_.follow(observer_, roster_, settings_), now() + period);
        }
        return std::min(next_look_, next_reading_) - now();
    }

    bool follow(const Interfaces& interfaces, const Meanwhile& meanwhile)
    {
        const bool has_more = inlets_.follow(interfaces, meanwhile);
        const std::scoped_lock lock(mutex_);
        if (lines_)
            lines_->follow(interfaces, inlets_);
        awaited_ = inlets_.awaited();
        return has_more;
    }

    // These three may be called from any thread. Pages are built one at a time, so many clients cost no more memory
    // than one.
    [[nodiscard]] Metrics metrics() const
    {
        const std::scoped_lock lock(mutex_);
        ReceiverReport report(observer_, settings_, follower_.histories());
        Metrics metrics = start_metrics("receiver", settings_.estimation.shared, fingerprint_, awaited_);
        PeersReport peers(roster_);
        peers.add_to(metrics);
        report.add_peers(std::move(peers));
        report.add_to(metrics);
        follower_.add_to(metrics, report.paths(), settings_.estimation.shared);
        if (const Names& names = settings_.estimation.shared.names; names.has_cluster())
            by_workload_.merge(metrics, [&](Metrics::Labels& labels) { names.put_in(labels); });
        if (lines_)
            lines_->add_to(metrics);
        return metrics;
    }

    [[nodiscard]] Json status(const std::optional<Prefix>& only) const
    {
        const std::scoped_lock lock(mutex_);
        ReceiverReport report(observer_, settings_, follower_.histories(), PathReport::Depth::all, only);
        report.add_peers(PeersReport(roster_, only));
        Json status = report.json(fingerprint_, awaited_);
        if (lines_)
            status.update({{"lines", settings_.estimation.shared.names.added_to(lines_->json())},
                           {"troubles_of_lines", json_of(lines_->troubles())}});
        return status;
    }

    [[nodiscard]] std::string path(const HttpServer::Query& query) const
    {
        if (!query.contains("to"))
            throw UsageError("/path needs to=HOST");
        return path_to(roster_, PeerName::parse(query.at("to"))).dump();
    }

    [[nodiscard]] const std::shared_ptr<Past>& past() const { return follower_.past(); }

private:
    void resolve_peers()
    {
        for (const auto& [host, addresses] : lookups_.take()) {
            std::vector<Roster::Route> routes;
            for (const pm_address& address : addresses)
                routes.emplace_back(address, own_address_for(address));
            roster_.resolve(host, routes, now());
        }
    }

    void note_load()
    {
        if (!observer_.load().is_due(now()))
            return;
        const pm_receiver_cpu counters = observer_.counters();
        const double arrived = std::accumulate(std::begin(counters.outcomes), std::end(counters.outcomes), 0.0);
        const double departed = inlets_.packets_departed();
        observer_.load().note(arrived + departed - (departed > 0 ? 2 : 1) * roster_.packets_heard(), now());
        roster_.set_load(observer_.load().present());
    }

    void make_room()
    {
        // A sweep reads the whole table, so it is made each second only while new paths are waiting for room.
        const std::uint64_t refused = observer_.counters().outcomes[PM_READ_TABLE_FULL];
        if (std::exchange(refused_, refused) != refused ||
            now() - last_sweep_ >= std::min<Seconds>(settings_.idle / 2, 4.5s)) {
            const std::scoped_lock lock(mutex_); // or a page could list a path in its old slot and its new one
            observer_.expire(settings_.idle);
            last_sweep_ = now();
        }
        if (refused > 0)
            full_.set("the table of paths has been full, so new paths had to wait. Raise --max-paths, narrow --from, "
                      "or use --group-ipv4 and --group-ipv6");
    }

    [[nodiscard]] ReflectorRules reflector_rules() const
    {
        return {settings_.reflect ? settings_.scope : Scope(), settings_.reflect_max_rate,
                std::uint32_t(std::stoul(fingerprint_, nullptr, 16))};
    }

    mutable std::mutex mutex_; ///< guards the settings and the table against the server's thread
    ReceiverSettings settings_;
    bool has_tables_for_signals_;
    std::string fingerprint_;
    Observer observer_;
    Inlets inlets_;
    std::shared_ptr<const PodQueues> pod_queues_; ///< null without an agent in this process
    std::optional<Feedback> feedback_;
    std::optional<EcnAsker> ecn_asker_;
    Roster roster_;
    std::optional<Reflector> reflector_;
    Lookups lookups_;
    std::optional<Lines> lines_;
    std::optional<AgentCheck> agent_check_;
    std::vector<std::string> awaited_;
    Follower follower_;
    mutable WorkloadSeries by_workload_;
    Seconds next_reading_{};
    Seconds next_look_{};
    std::uint64_t refused_ = 0;
    Seconds last_sweep_{};
    log::Condition full_;
};

} // namespace

Role start_receiver(const ReceiverSettings& first, const std::function<ReceiverSettings()>& load, OwnQueues own)
{
    // Both threads build reports in turn. Each would keep a heap of that size, and of every size that it grew through.
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_MMAP_THRESHOLD, 256 << 10);
    const auto state = std::make_shared<Receiver>(first, std::move(own));
    Receiver* receiver = state.get();
    const auto status = [=](const HttpServer::Query& query) {
        return receiver->status(query.contains("address") ? std::optional(Prefix::parse(query.at("address")))
                                                          : std::nullopt);
    };
    return {state,
            {.tick = [=] { return receiver->tick(); },
             .follow = [=](const Interfaces& interfaces, bool,
                           const Meanwhile& meanwhile) { return receiver->follow(interfaces, meanwhile); },
             .reload = [=](const Meanwhile& meanwhile) { receiver->configure(load(), meanwhile); }},
            [=] { return receiver->metrics(); },
            status,
            {receiver->past()},
            {{"/path", [=](const HttpServer::Query& query) { return receiver->path(query); }}}};
}

void run_receiver(const std::function<ReceiverSettings(FileWatch*)>& load)
{
    FileWatch files;
    const ReceiverSettings first = load(&files);
    Interrupts interrupts;
    raise_descriptor_limit();
    serve_role("receiver", start_receiver(first, [&] { return load(&files); }), first.daemon,
               fmt::format("reading {} marks", first.estimation.shared.scheme.name), interrupts, files);
}

} // namespace pricemark
