#include "tools/watch/watch.h"

#include "agent/agent.h"
#include "common/daemon/keyboard.h"
#include "common/daemon/log.h"
#include "common/text/screen.h"
#include "common/text/text_file.h"
#include "receiver/receiver.h"
#include "tools/watch/watch_view.h"

namespace pricemark {
namespace {

template <typename Settings>
Settings as_guest(const WatchSettings& watch)
{
    Settings settings;
    settings.devices = watch.devices;
    settings.daemon.tenant = Tenant::guest;
    settings.finish();
    return settings;
}

Json look_at(const Role& agent, const Role& receiver, const WatchSettings& settings)
{
    Json events = Json::array();
    for (const Role* role : {&agent, &receiver})
        for (Json page = Json::parse(role->pages.json.at("/events")({{"most", "100"}})); Json & event : page["events"])
            events.push_back(std::move(event));
    return settings.names.added_to(
        watched(Json::parse(agent.pages.status()), Json::parse(receiver.pages.status()), std::move(events)));
}

} // namespace

void WatchSettings::declare(Options& options)
{
    declare_interfaces(options, "dev", "The interfaces to watch, by name or pattern (default all)", devices);
    options.duration("interval", "Between updates (default 1s)", interval, 100ms, 1h).letter = 'i';
    options.integer("top", "Show this many links and paths (default 10)", top, 1, 1000);
    options.flag("json", "Print JSON, one object a line", json);
    names.declare(options);
}

void WatchSettings::finish()
{
    if (devices.empty())
        devices = {"*"};
    try {
        if (!names)
            names = Names::parse("/etc/hosts", read_text_file("/etc/hosts", Names::max_file_bytes));
    } catch (const Error&) {
        names = {}; // no one asked for them, so addresses will do
    }
}

void watch_host(const WatchSettings& settings)
{
    Interrupts interrupts;
    raise_descriptor_limit();
    const log::Silence silence; // the screen says what matters
    const Role agent = start_agent(as_guest<AgentSettings>(settings));
    auto receiving = as_guest<ReceiverSettings>(settings);
    receiving.estimation.shared.full_scale = {1, false}; // the domain's is not known, so no mark may pass for a delay
    const Role receiver = start_receiver(receiving);
    const Keyboard keyboard;
    Screen screen;
    Netlink netlink;
    Seconds next_follow = now() + 1s;
    Seconds next_screen = now() + std::min<Seconds>(settings.interval, 500ms);
    Seconds next_pricing{};
    const Meanwhile keep_pricing = [&] {
        if (now() >= next_pricing) {
            const Seconds period = agent.daemon.tick();
            next_pricing = now() + period;
        }
    };
    while (keyboard.sleep(interrupts, std::min(agent.daemon.tick(), receiver.daemon.tick()))) {
        if (now() >= next_follow) {
            const Interfaces interfaces = list_interfaces(netlink, keep_pricing);
            const bool agent_has_more = agent.daemon.follow(interfaces, false, keep_pricing);
            const bool receiver_has_more = receiver.daemon.follow(interfaces, false, keep_pricing);
            next_follow = now() + (agent_has_more || receiver_has_more ? 0s : 1s);
        }
        if (now() < next_screen)
            continue;
        if (const Json seen = look_at(agent, receiver, settings); settings.json)
            print_now(seen.dump() + "\n");
        else
            screen.draw(watch_text(seen, settings.top));
        next_screen = now() + settings.interval;
    }
}

} // namespace pricemark
