#include "sender/control.h"

#include <algorithm>
#include <cmath>

#include "bpf/control/maps.h"
#include "common/service/daemon.h"
#include "common/service/daemon_settings.h"
#include "common/service/http_server.h"
#include "common/service/log.h"
#include "common/system/cgroup.h"
#include "common/system/hook_program.h"
#include "common/system/sysctl.h"
#include "common/text/error.h"
#include "sender/program.h"
#include "sender/registration.h"
#include "sender/report.h"

namespace pricemark {
namespace {

constexpr Seconds price_lifetime = 1500ms;
constexpr Seconds barred_for = 10min;

void configure(pm_control_memory& memory, const SenderSettings& settings)
{
    const auto usual = settings.weights.find(0);
    memory.stale_ticks = std::uint32_t(price_lifetime / tick_length());
    memory.barred_ticks = settings.jump_start ? std::uint32_t(barred_for / tick_length()) : 0;
    for (unsigned port = 0; port < std::size(memory.weights); port++) {
        const auto found = settings.weights.contains(port) ? settings.weights.find(port) : usual;
        memory.weights[port] =
            std::uint16_t(std::lround((found != settings.weights.end() ? found->second : 1) * PM_WEIGHT_ONE));
    }
}

/// A sender that was not told where to listen has its work to do even if another program has the usual port.
std::unique_ptr<HttpServer> serve(const SenderSettings& settings, const pm_control_memory& memory)
{
    try {
        return std::make_unique<HttpServer>(
            settings.listen.value_or(Endpoint::parse(default_sender_address)),
            HttpServer::Pages{[&] { return sender_metrics(memory); }, [&] { return sender_status(memory); }});
    } catch (const Error& error) {
        if (settings.listen)
            throw;
        log::warn("serves no metrics: {}", error.what());
        return nullptr;
    }
}

} // namespace

void SenderSettings::declare(Options& options)
{
    options.section("sender");
    options.value("cgroup", "DIR", "Read prices only for the sockets of this cgroup v2 folder (default: all)",
                  [this](const std::string& path) { cgroup = path; });
    options.list("weight", "[PORT=]W",
                 "The share of a bottleneck to take, for all flows or those to one port (default 1)",
                 [this](const std::string& text) {
                     const std::size_t equals = text.find('=');
                     const auto port =
                         equals == std::string::npos ? 0 : unsigned(parse_integer(text.substr(0, equals), 1, 65535));
                     weights[port] = parse_number(text.substr(equals + 1), 0.0625, 64);
                 });
    options.flag("jump-start",
                 "Start a connection at the rate that its path's price allows. Only where the bottleneck is priced",
                 jump_start);
    options.value("listen", "ADDR:PORT",
                  fmt::format("Where the page, /metrics and /status are served (default {})", default_sender_address),
                  [this](const std::string& text) { listen = Endpoint::parse(text); });
}

void run_sender(const std::function<SenderSettings()>& load)
{
    const SenderSettings first = load();
    Signals signals;
    const auto program = ControlProgram::load();
    configure(*program.memory, first);
    const Fd reader = attach_sockops(program.option_reader, first.cgroup);
    const Registration registration(program.operations);
    const auto server = serve(first, *program.memory);
    if (!tcp_asks_for_ecn())
        log::warn("connections that this host opens do not ask for ECN, so they will get no prices and behave as "
                  "cubic. Run `sysctl -w net.ipv4.tcp_ecn=1`");
    log::info("ready; the congestion control \"pricemark\" is available");
    run_daemon(signals, {.tick = [] { return Seconds(1min); },
                         .follow = [](const Interfaces&, bool) {},
                         .reload =
                             [&] {
                                 const SenderSettings settings = load();
                                 const auto address = [](const SenderSettings& of) {
                                     return of.listen ? of.listen->text() : default_sender_address;
                                 };
                                 if (settings.cgroup != first.cgroup || address(settings) != address(first))
                                     throw UsageError("cgroup and listen change only with a restart");
                                 configure(*program.memory, settings);
                             }});
}

} // namespace pricemark
