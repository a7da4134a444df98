#include "tools/run/run.h"

#include "agent/agent.h"
#include "common/daemon/background.h"
#include "common/past/present.h"
#include "receiver/lines/echoes.h"
#include "receiver/receiver.h"
#include "tools/shape/shaper.h"

namespace pricemark {
namespace {

std::unique_ptr<Shaper> shaper_for(const RunSettings& settings)
{
    if (settings.shape.device.empty())
        return nullptr;
    return std::make_unique<Shaper>(settings.shape, settings.receiver.probe_port, history_file("run", settings.daemon),
                                    settings.receiver.daemon.waits);
}

class Both {
public:
    explicit Both(const RunSettings& first)
        : settings_(first), shaper_(shaper_for(first)), agent_(start_agent(
                                                            for_agent(), [this] { return for_agent(); }, pod_queues_)),
          receiver_(start_receiver(first.receiver, [this] { return settings_.receiver; },
                                   {agent_.pasts.at(0), shaper_ ? shaper_->line() : nullptr, pod_queues_})),
          background_(receiver_.daemon)
    {}

    bool follow(const Interfaces& interfaces, bool have_changed, const Meanwhile& meanwhile)
    {
        if (shaper_)
            shaper_->check();
        background_.follow(interfaces, have_changed);
        return agent_.daemon.follow(interfaces, have_changed, meanwhile);
    }

    /// Both take the new settings, or neither.
    void configure(const RunSettings& settings, const Meanwhile& meanwhile)
    {
        settings.daemon.check_unchanged(settings_.daemon);
        if (settings.shape != settings_.shape)
            throw UsageError("shape, shape-up and shape-down change only with a restart");
        const RunSettings before = std::exchange(settings_, settings);
        bool has_receiver_changed = false;
        try {
            background_.reload(meanwhile);
            has_receiver_changed = true;
            agent_.daemon.reload(meanwhile);
        } catch (const Error&) {
            settings_ = before;
            if (has_receiver_changed)
                background_.reload(meanwhile);
            throw;
        }
    }

    [[nodiscard]] Metrics metrics() const
    {
        Metrics metrics = receiver_.metrics();
        metrics.take(agent_.metrics());
        if (shaper_)
            shaper_->add_to(metrics);
        return metrics;
    }

    [[nodiscard]] Json status(const HttpServer::Query& query) const
    {
        Json agent = agent_.status(query);
        Json receiver = receiver_.status(query);
        Json lines = receiver.value("lines", Json::array());
        std::vector<Trouble> troubles = troubles_in(receiver, "troubles_of_lines");
        const Json shaper = shaper_ ? shaper_->json() : Json();
        troubles.push_back(shaper_ ? shaper_->trouble() : Trouble());
        for (Json& line : lines)
            for (const char* side : {"up", "down"})
                line[side]["shaper"] = shaper_ && line.at("dev") == shaper.at("dev") ? shaper.at(side) : Json();
        receiver.erase("lines");
        receiver.erase("troubles_of_lines");
        Json status = {{"role", "run"},
                       {"pid", getpid()},
                       {"headline", headline(agent, receiver, lines)},
                       {"notes", words_of_each(troubles)},
                       {"troubles", json_of(troubles)},
                       {"lines", std::move(lines)},
                       {"agent", nullptr},
                       {"receiver", nullptr}};
        status["agent"] = std::move(agent);
        status["receiver"] = std::move(receiver);
        return status;
    }

    [[nodiscard]] std::vector<std::shared_ptr<Past>> pasts() const
    {
        std::vector all = {agent_.pasts.at(0), receiver_.pasts.at(0)};
        if (shaper_)
            all.push_back(shaper_->past());
        return all;
    }

    [[nodiscard]] const Role& agent() const { return agent_; }
    [[nodiscard]] const Role& receiver() const { return receiver_; }

private:
    /// It prices the shaper's queues too, whatever --dev names.
    [[nodiscard]] AgentSettings for_agent() const
    {
        AgentSettings settings = settings_.agent;
        for (const std::string& device : shaper_ ? shaper_->devices() : std::vector<std::string>())
            if (std::ranges::count(settings.devices, device) + std::ranges::count(settings.edges, device) +
                        std::ranges::count(settings.devices, "*") ==
                    0 &&
                settings.daemon.hook == Hook::tc)
                settings.devices.push_back(device);
        return settings;
    }

    RunSettings settings_;           ///< the receiver's thread reads them only while this one waits for it
    std::unique_ptr<Shaper> shaper_; ///< outlives the roles, whose filters may be on its qdiscs
    std::shared_ptr<PodQueues> pod_queues_ = std::make_shared<PodQueues>();
    Role agent_;
    Role receiver_;
    Background background_;
};

} // namespace

RunSettings::RunSettings()
{
    // Few hosts that start with this have marks, whose tables would take most of its memory.
    receiver.least_measured = receiver.max_paths;
    receiver.max_paths = receiver.estimation.max_flows = 1024;
    agent.interval = {};
}

void RunSettings::declare_watching(Options& options)
{
    declare_interfaces(options, "dev", "The interfaces to watch, by name or pattern (default all)", devices);
    options.list("ping", "HOST",
                 fmt::format("Measure each line by pinging two or more far hosts, {:g} times a second", Echoes::rate),
                 [this](const std::string& text) {
                     if (PeerName::parse(text).has_dscp())
                         throw UsageError("{} has a DSCP, which only --peer takes", in_quotes(text));
                     if (std::ranges::count(receiver.pinged, text) == 0)
                         receiver.pinged.push_back(text);
                     if (receiver.pinged.size() > most_pinged)
                         throw UsageError("at most {} hosts can be pinged. Three or four are enough", most_pinged);
                 });
}

void RunSettings::declare(Options& options)
{
    options.section("run");
    declare_watching(options);
    shape.declare(options);
    daemon.declare_serving(options);
    agent.declare(options);
    receiver.declare(options);
    options.reword("max-paths", "The paths with marks that the kernel keeps state for (default 1024)");
    options.reword("max-flows", "The flows with marks to keep state for (default 1024)");
    options.reword("interval",
                   "How often the queues are read (default 5ms with --to; else 20ms, and 100ms while all are idle)");
    options.reword("event-delay", "The least delay that makes an event (default 5ms for links, and else 10ms)");
    options.drop_flag("receiver", "dscp"); // or marking one class would hide all others from the line
}

void RunSettings::finish()
{
    shape.finish();
    if (devices.empty())
        devices = {"*"};
    if (agent.devices.empty() && agent.edges.empty())
        agent.devices = devices;
    if (receiver.devices.empty())
        receiver.devices = devices;
    receiver.daemon.reloads_on_change = daemon.reloads_on_change;
    receiver.watches_lines = receiver.estimation.measures;
    if (!receiver.watches_lines && !receiver.pinged.empty())
        throw UsageError("--ping is for the lines, which --measure off leaves out. Remove one of them");
    if (agent.interval == 0s) {
        agent.interval = AgentSettings().interval;
        if (agent.scope.prefixes.empty()) // with no packet to mark, a price need not be fresh
            std::tie(agent.interval, agent.idle_interval) = std::pair(20ms, 100ms);
    }
    agent.expects_queues = !agent.scope.prefixes.empty() && !agent.shared.names.has_cluster(); // few pods have one
    agent.finish();
    receiver.finish();
}

Role start_both(const RunSettings& first, const std::function<RunSettings()>& load)
{
    const auto state = std::make_shared<Both>(first);
    Both* both = state.get();
    return {state,
            {.tick = both->agent().daemon.tick,
             .follow = std::bind_front(&Both::follow, both),
             .reload = [=](const Meanwhile& meanwhile) { both->configure(load(), meanwhile); }},
            [=] { return both->metrics(); },
            [=](const HttpServer::Query& query) { return both->status(query); },
            both->pasts(),
            both->receiver().pages};
}

void run_both(const std::function<RunSettings(FileWatch*)>& load)
{
    FileWatch files;
    const RunSettings first = load(&files);
    Interrupts interrupts;
    raise_descriptor_limit();
    for (const std::string& done : put_back_all())
        log::info("{}, after a shaper that was killed", done);
    serve_role("run", start_both(first, [&] { return load(&files); }), first.daemon, first.agent.doing(), interrupts,
               files);
}

} // namespace pricemark
