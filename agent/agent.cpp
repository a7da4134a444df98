#include "agent/agent.h"

#include <algorithm>
#include <mutex>

#include "agent/gro_lists.h"
#include "agent/report.h"
#include "common/service/daemon.h"
#include "common/service/http_server.h"
#include "common/service/link_set.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

void warn_of_pitfalls(const AgentSettings& settings)
{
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
    explicit Agent(AgentSettings settings)
        : daemon_(settings.daemon), marker_(daemon_.hook),
          outgoing_("agent", [this](const Interface& each) { return attach_outgoing(each); }),
          incoming_("xdp-agent", [this](const Interface& each) { return attach_incoming(each); })
    {
        configure(std::move(settings));
    }

    void configure(AgentSettings settings)
    {
        settings.daemon.check_unchanged(daemon_);
        const Interfaces interfaces = list_interfaces(netlink_);
        std::vector<std::string> names = settings.devices;
        names.insert(names.end(), settings.edges.begin(), settings.edges.end());
        LinkSet outgoing = outgoing_.with(names, interfaces);
        LinkSet incoming = incoming_.with(settings.ingress, interfaces);
        marker_.configure(settings);

        outgoing_ = std::move(outgoing);
        incoming_ = std::move(incoming);
        warn_of_pitfalls(settings);
        start_pricing(std::make_shared<const AgentSettings>(std::move(settings)));
        tick();
    }

    Seconds tick()
    {
        const AgentSettings& settings = *report_.settings;
        if (reads_queues_)
            qdiscs_.read(netlink_);
        const Seconds time = now();
        levels_.clear();
        for (Link& link : links_) {
            const Interface* interface = link.interface;
            link.reading = read(link, time);
            if (interface != nullptr)
                levels_.push_back(
                    {std::uint32_t(interface->index), settings.shared.level(link.reading.price.value_or(0))});
        }
        for (const std::string& edge : settings.edges)
            if (const Interface* interface = outgoing_.find(edge))
                levels_.push_back({std::uint32_t(interface->index), PM_LEVEL_EDGE});
        marker_.set_levels(levels_);
        if (time >= next_renewal_) {
            marker_.renew_lease();
            next_renewal_ = time + Marker::lease / 6;
        }
        record(time);
        return settings.interval;
    }

    void follow(const Interfaces& interfaces)
    {
        outgoing_.follow(interfaces);
        incoming_.follow(interfaces);
        for (Link& link : links_)
            link.interface = outgoing_.find(link.name);
        if (marker_.counters().inexact > 0)
            inexact_.set("some large (GSO or GRO) packets take their probe id from a field that differs between their "
                         "segments, so receivers can use only the first of each. For more samples, use --probe auto "
                         "with TCP timestamps, or --hook xdp, or "
                         "turn GRO off where packets arrive and GSO off at the senders (`ethtool -K IF gro off gso "
                         "off tso off`, `ip link set IF gso_max_segs 1`)");
        const auto lists = daemon_.hook == Hook::tc ? find_gro_lists(offloads_, interfaces) : std::nullopt;
        gro_lists_.set(lists ? lists->problem + ". Run " + lists->fix : "");
        const std::scoped_lock lock(mutex_);
        report_.gro_lists = gro_lists_.text();
    }

    /// May be called from any thread.
    [[nodiscard]] AgentReport report() const
    {
        const pm_marker_cpu counters = marker_.counters();
        const std::scoped_lock lock(mutex_);
        AgentReport copy = report_;
        copy.counters = counters;
        return copy;
    }

private:
    struct Link {
        std::string name;
        const Interface* interface; ///< null while it is not in use
        std::optional<double> fixed_price;
        std::optional<std::uint32_t> htb_class;
        LinkPricer pricer;
        LinkReading reading;
    };

    [[nodiscard]] std::unique_ptr<Attachment> attach_outgoing(const Interface& interface) const
    {
        if (daemon_.hook == Hook::tc)
            return attach_tc(marker_.program().entry_points(), interface, Direction::egress, daemon_.tc_api,
                             log::warn_of);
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

    void start_pricing(const std::shared_ptr<const AgentSettings>& settings)
    {
        AgentReport report{settings, settings->shared.fingerprint(), {}, now(), {}, gro_lists_.text()};
        links_.clear();
        for (const std::string& name : settings->devices) {
            links_.push_back({name,
                              outgoing_.find(name),
                              settings->price.of(name),
                              settings->htb_class.of(name),
                              {*settings, name},
                              {}});
            const auto known = std::ranges::find(report_.links, name, &LinkReport::name);
            report.links.push_back(known != report_.links.end() ? *known : LinkReport{name, {}, {}});
        }
        reads_queues_ = std::ranges::any_of(links_, [](const Link& link) { return !link.fixed_price; });
        const std::scoped_lock lock(mutex_);
        report_ = std::move(report);
    }

    LinkReading read(Link& link, Seconds time)
    {
        const Interface* interface = link.interface;
        if (interface == nullptr)
            return link.pricer.update({"", {}, "is not in use: " + outgoing_.problem(link.name)}, time);
        LinkReading reading;
        if (link.fixed_price) {
            reading.price = link.fixed_price;
        } else if (!interface->up) {
            reading = link.pricer.update({"", {}, "is down"}, time);
        } else {
            const auto classes = [&] { return read_classes(netlink_, interface->index); };
            reading = link.pricer.update(find_queues(qdiscs_.of(interface->index), classes, link.htb_class), time);
        }
        if (!reading.problem.empty() && reading.problem != link.reading.problem)
            log::warn("{} {}", link.name, reading.problem);
        return reading;
    }

    void record(Seconds time)
    {
        const std::scoped_lock lock(mutex_);
        report_.updated = time;
        for (std::size_t i = 0; i < links_.size(); i++) {
            LinkReport& link = report_.links[i];
            link.reading = links_[i].reading;
            if (link.reading.price)
                link.history.add(*link.reading.price, time);
        }
    }

    DaemonSettings daemon_;
    Netlink netlink_;
    Marker marker_;
    LinkSet outgoing_;
    LinkSet incoming_;
    std::vector<Link> links_;
    Qdiscs qdiscs_;
    std::vector<pm_link> levels_; ///< a member only so that a tick allocates less
    bool reads_queues_ = false;
    Seconds next_renewal_{};
    Offloads offloads_;
    log::Condition inexact_;
    log::Condition gro_lists_;
    mutable std::mutex mutex_; ///< guards report_ against the server's thread; only this one writes it
    AgentReport report_;
};

} // namespace

void run_agent(const std::function<AgentSettings()>& load)
{
    const AgentSettings first = load();
    Signals signals;
    raise_descriptor_limit();
    Agent agent(first);
    const HttpServer server(first.daemon.listen,
                            {[&] { return agent.report().metrics(); }, [&] { return agent.report().json(); }});
    log::info("ready, marking with {}; metrics are at http://{}/metrics", first.shared.scheme.name,
              first.daemon.listen.text());
    run_daemon(signals, {.tick = [&] { return agent.tick(); },
                         .follow = [&](const Interfaces& interfaces) { agent.follow(interfaces); },
                         .reload = [&] { agent.configure(load()); }});
}

} // namespace pricemark
