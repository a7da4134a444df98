#include "lab/net/sites.h"

#include "common/text/error.h"
#include "common/text/screen.h"
#include "lab/demo/demo.h"
#include "lab/net/flow.h"
#include "lab/net/scratch.h"
#include "lab/net/service.h"

namespace pricemark {
namespace {

/// Runs a subcommand on the office's gateway, and shows it as if it had been typed there.
void show_command(const Sites& sites, const std::string& arguments)
{
    Words command = words_of(arguments);
    command.insert(command.begin(), own_binary());
    const auto process = sites.gateway(0).start(command);
    const int status = process->wait(10s).value_or(-1);
    print_now(fmt::format("\noffice$ pricemark {}\n{}{}{}", arguments, process->output(), process->errors(),
                          status != 0 ? fmt::format("(exit status {})\n", status) : ""));
}

/// For each second of a phase, what the office's gateway knows of both directions.
void follow_line(const Service& receiver, const DemoOptions& options, std::ofstream& trace, Interrupts& interrupts)
{
    print_now(fmt::format("\n{:<9}{:<18}{}\n", "second", "ms to the store", "ms from it"));
    for (int second = 1; second <= std::max(8 / options.speed, 4.0); second++) {
        pause_demo(interrupts, 1s);
        std::array<std::string, 2> cells = {"-", "-"};
        for (const Json status = receiver.status(); const Json& path : status.at("paths"))
            if (const auto delay = number_at(path.at("wait"), "seconds"); delay && path.contains("peer"))
                cells[path.at("dst") == Wireguard::address(0)] = fmt::format("{:.1f}", 1e3 * *delay);
        print_now(fmt::format("{:<9}{:<18}{}\n", second, cells[0], cells[1]));
        trace << fmt::format("{:.3f},{},{}\n", now().count(), cells[0], cells[1]);
    }
}

} // namespace

void run_sites_demo(const DemoOptions& options, Interrupts& interrupts)
{
    if (!find_program("wireguard-go") || !find_program("wg"))
        throw Error("this demo needs wireguard-go and wg. `make demo-sites` installs them");
    std::ofstream trace = open_trace(options, "seconds,outward_ms,inward_ms");
    const Sites sites;
    const Scratch scratch;
    const std::string names = scratch.write(
        "names", fmt::format("{} laptop\n{} server\n{} office\n{} store\nlink 7 uplink\n", Chain::address(0),
                             sites.server_address(), Wireguard::address(0), Wireguard::address(1)));
    const auto start = [&](unsigned site, const std::string& arguments) {
        Words command = words_of(fmt::format("{} --dev {} --signals all", arguments, sites.device(site)));
        command.insert(command.begin(), own_binary());
        command.insert(command.end(), {"--names", names});
        return Service(sites.gateway(site), command);
    };
    const std::string get = fmt::format("get {} --max-delay 20ms", Wireguard::address(1));
    sites.limit_line(0, {10e6}, 250ms);
    const Service office = start(0, "receiver --peer " + Wireguard::address(1));
    const Service store = start(1, "receiver --peer " + Wireguard::address(0));
    print_now(
        "An office and a store are joined by a WireGuard tunnel. No host uses ECN, and the provider has no agent.\n"
        "Each gateway has the other as its peer. The line is idle.\n");
    follow_line(office, options, trace, interrupts);
    show_command(sites, get);

    print_now("\nA laptop in the office uploads, and fills the provider's queue.\n");
    std::optional<Flow> upload(std::in_place, sites.laptop(), sites.server(), sites.server_address());
    follow_line(office, options, trace, interrupts);
    show_command(sites, get);

    print_now("\nThe office shapes its tunnel to a little under the line's rate, and gives it an agent.\n");
    sites.shape_tunnel(0, {8.5e6}, 40ms);
    const Service agent = start(0, fmt::format("agent --to {} --link-id {}=7", Wireguard::address(1), sites.device(0)));
    follow_line(office, options, trace, interrupts);
    pause_demo(interrupts, 6s); // for the marks to name the link
    show_command(sites, "status");
}

} // namespace pricemark
