#include "tools/watch/watch.h"

#include "common/daemon/keyboard.h"
#include "common/text/screen.h"
#include "common/text/text_file.h"
#include "tools/watch/watch_view.h"

namespace pricemark {

void WatchSettings::declare(Options& options)
{
    run.declare_watching(options);
    options.duration("interval", "Between updates (default 1s)", interval, 100ms, 1h).letter = 'i';
    options.integer("top", "Show this many links and paths (default 10)", top, 1, 1000);
    options.flag("json", "Print JSON, one object a line", json);
    names.declare(options);
}

void WatchSettings::finish()
{
    run.agent.daemon.tenant = run.receiver.daemon.tenant = Tenant::guest;
    run.agent.interval = AgentSettings().interval;
    run.finish();
    run.receiver.estimation.shared.full_scale = {1,
                                                 false}; // the domain's is not known, so no mark may pass for a delay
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
    const Role both = start_both(settings.run);
    Archive archive("", 1h, both.pasts);
    const Keyboard keyboard;
    Screen screen;
    Netlink netlink;
    Seconds next_follow = now();
    Seconds next_screen = now() + std::min<Seconds>(settings.interval, 500ms);
    Seconds next_pricing{};
    const Meanwhile keep_pricing = [&] {
        if (now() >= next_pricing) {
            const Seconds period = both.daemon.tick();
            next_pricing = now() + period;
        }
    };
    while (keyboard.sleep(interrupts, both.daemon.tick())) {
        if (now() >= next_follow) {
            const Interfaces interfaces = list_interfaces(netlink, keep_pricing);
            const bool has_more = both.daemon.follow(interfaces, true, keep_pricing);
            next_follow = now() + (has_more ? 0s : 1s);
        }
        if (now() < next_screen)
            continue;
        const Json status = both.status({});
        const Json seen =
            settings.names.added_to(watched(status.at("agent"), status.at("receiver"),
                                            archive.events({wall_time(now()), 24h}, 100), status.at("lines")));
        if (settings.json)
            print_now(seen.dump() + "\n");
        else
            screen.draw(watch_text(seen, settings.top));
        next_screen = now() + settings.interval;
    }
}

} // namespace pricemark
