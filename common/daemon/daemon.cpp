#include "common/daemon/daemon.h"

#include <linux/rtnetlink.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>

#include <algorithm>
#include <atomic>
#include <cmath>

#include "common/daemon/log.h"
#include "common/daemon/reload.h"
#include "common/text/error.h"

namespace pricemark {
namespace {

std::atomic<double> last_round = -HUGE_VAL; // in seconds; a process has one daemon

void reload(const Daemon& daemon, ReloadAskers& askers, const Meanwhile& meanwhile)
{
    sd_notify(0, "RELOADING=1");
    askers.gather();
    std::string failure;
    try {
        daemon.reload(meanwhile);
        log::info("reloaded the settings");
    } catch (const Error& error) {
        failure = error.what();
        log::warn("the running settings stay in force: {}", failure);
    }
    sd_notify(0, "READY=1");
    askers.answer(failure);
}

} // namespace

void run_daemon(Interrupts& interrupts, const Daemon& daemon, FileWatch* files)
{
    constexpr Seconds follow_period = 1s;
    constexpr Seconds settle_time = 20ms; // events come in bursts, and one look serves them all
    Netlink events(RTMGRP_LINK | RTMGRP_IPV4_IFADDR);
    Netlink netlink;
    ReloadAskers askers;
    std::optional<Interfaces> interfaces; // kept until there is an event, since listing many is slow
    Seconds next_tick = now() + daemon.tick();
    Seconds next_follow = now();
    const Meanwhile tick_if_due = [&] {
        last_round = now().count();
        if (now() < next_tick)
            return;
        const Seconds start = now();
        const Seconds period = daemon.tick();
        // Other work gets time too, even if ticks take longer than their period.
        next_tick = std::max(next_tick + period, now() + std::max(period, now() - start) / 2);
    };
    sd_notify(0, "READY=1");
    for (;;) {
        Interrupts::Event event = interrupts.wait_until(std::min(next_tick, next_follow), events.fd());
        if (event == Interrupts::Event::timeout && now() >= next_follow && files != nullptr && files->has_changed())
            event = Interrupts::Event::hangup;
        switch (event) {
        case Interrupts::Event::stop:
            sd_notify(0, "STOPPING=1");
            return;
        case Interrupts::Event::hangup:
            reload(daemon, askers, tick_if_due);
            interfaces.reset();
            next_tick = now();
            break;
        case Interrupts::Event::readable:
            events.discard_events();
            interfaces.reset();
            next_follow = std::min(next_follow, now() + settle_time);
            break;
        case Interrupts::Event::timeout:
            break;
        }
        if (now() >= next_follow) {
            const bool have_changed = !interfaces;
            if (have_changed)
                interfaces = list_interfaces(netlink, tick_if_due);
            const bool has_more = daemon.follow(*interfaces, have_changed, tick_if_due);
            sd_notify(0, "WATCHDOG=1");
            next_follow = now() + (has_more ? 0s : follow_period);
        }
        tick_if_due();
    }
}

HttpServer::Pages with_health(HttpServer::Pages pages)
{
    pages.json["/healthz"] = [](const HttpServer::Query&) {
        if (now() - Seconds(last_round.load()) > 10s)
            throw Error("it has not started, or has stalled");
        return std::string("true");
    };
    return pages;
}

void raise_descriptor_limit()
{
    rlimit limit{};
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

} // namespace pricemark
