#include "sender/control.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <thread>

#include "bpf/control/maps.h"
#include "bpf/steering_constants.h"
#include "common/daemon/daemon.h"
#include "common/daemon/daemon_settings.h"
#include "common/daemon/log.h"
#include "common/http/http_server.h"
#include "common/http/token.h"
#include "common/system/cgroup.h"
#include "common/system/hook_program.h"
#include "common/system/sysctl.h"
#include "common/text/error.h"
#include "sender/program.h"
#include "sender/registration.h"
#include "sender/report.h"

namespace pricemark {
namespace {

constexpr Seconds price_lifetime = PM_PRICE_LIFETIME * 1us;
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
        memory.adopted_ports[port] =
            std::uint8_t(settings.adopted_ports.empty() || settings.adopted_ports.contains(port));
    }
    memory.adopts = std::uint32_t(settings.adopts);
}

/// A connection goes back within two round trips, and only while the programs are attached.
void give_back_adopted(pm_control_memory& memory)
{
    const std::atomic_ref in_force(memory.adoptions.in_force);
    memory.adopts = 0;
    for (const Seconds end = now() + 1s; in_force > 0 && now() < end;)
        std::this_thread::sleep_for(10ms);
    if (const auto left = in_force.load(); left > 0)
        log::info("{} adopted connections are idle or slow, and go on as plain CUBIC", left);
}

/// A sender that was not told where to listen has its work to do even if another program has the usual port.
std::unique_ptr<HttpServer> serve(const SenderSettings& settings, const pm_control_memory& memory)
{
    try {
        return std::make_unique<HttpServer>(
            settings.listen.value_or(Endpoint::parse(default_sender_address)), settings.allowed_hosts,
            HttpServer::Pages{
                [&] { return sender_metrics(memory); }, [&] { return sender_status(memory); }, {}, settings.token});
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
    options.flag("adopt",
                 "Move a connection to this congestion control while a price is what holds it back, unless its program "
                 "chose one",
                 adopts);
    options.list("adopt-port", "PORT", "Adopt only connections with one of these ports, at either end (default: all)",
                 [this](const std::string& text) { adopted_ports.insert(unsigned(parse_integer(text, 1, 65535))); });
    options.value("listen", "ADDR:PORT",
                  fmt::format("Where the page, /metrics and /status are served (default {})", default_sender_address),
                  [this](const std::string& text) { listen = Endpoint::parse(text); });
    declare_allowed_hosts(options, allowed_hosts);
    declare_token(options, token_help, token);
}

void SenderSettings::finish() const
{
    if (!adopts && !adopted_ports.empty())
        throw UsageError("--adopt-port only narrows --adopt. Add that, or leave the ports out");
}

void run_sender(const std::function<SenderSettings()>& load)
{
    const SenderSettings first = load();
    Interrupts interrupts;
    const auto program = ControlProgram::load();
    configure(*program.memory, first);
    const Fd reader = attach_sockops(program.option_reader, first.cgroup);
    const Registration registration(program.operations);
    const auto server = serve(first, *program.memory);
    if (!tcp_asks_for_ecn())
        log::warn("connections that this host opens do not ask for ECN, so they will get no prices. "
                  "Run `sysctl -w net.ipv4.tcp_ecn=1`");
    log::info("ready; the congestion control \"pricemark\" is available");
    run_daemon(interrupts,
               {.tick = [] { return Seconds(1min); },
                .follow = [](auto&&...) { return false; },
                .reload =
                    [&](const Meanwhile&) {
                        const SenderSettings settings = load();
                        const auto address = [](const SenderSettings& of) {
                            return of.listen ? of.listen->text() : default_sender_address;
                        };
                        if (settings.cgroup != first.cgroup || address(settings) != address(first) ||
                            settings.allowed_hosts != first.allowed_hosts || settings.token != first.token)
                            throw UsageError("cgroup, listen, token-file and allow-host change only with a restart");
                        configure(*program.memory, settings);
                    }});
    give_back_adopted(*program.memory);
}

} // namespace pricemark
