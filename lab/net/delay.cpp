#include "lab/net/delay.h"

#include <functional>

#include "common/text/error.h"

namespace pricemark {
namespace {

void wait_for(Process& process, const std::function<bool()>& ready)
{
    for (const Seconds deadline = now() + 10s; !ready();)
        if (process.wait(5ms) || now() > deadline)
            throw Error("the delay line did not start: {}", process.errors());
}

} // namespace

ReturnDelay::ReturnDelay(const Host& router, const Chain::Side& side, Seconds delay)
{
    const auto netem = router.start(
        words_of(fmt::format("tc qdisc add dev {} root netem limit 100000 delay {:.0f}us", side.link, delay / 1us)));
    if (netem->wait(10s) != 0)
        start_wirefilter(router, side, delay);
}

void ReturnDelay::start_wirefilter(const Host& router, const Chain::Side& side, Seconds delay)
{
    if (!find_program("wirefilter") || !find_program("vde_switch"))
        throw Error("this kernel has no netem to add delay with. Install vde-switch and vde-wirefilter");
    const std::string near = side.link + "a";
    const std::string far = side.link + "b";
    const std::string socket = scratch_.path("hub");
    const auto is_open = [&](const std::string& tap) {
        return router.run("ip link show " + tap).find("LOWER_UP") != std::string::npos;
    };
    for (const std::string& tap : {near, far}) {
        router.run(fmt::format("ip tuntap add {} mode tap", tap));
        router.run(fmt::format("ip link set {} txqueuelen 10000 up", tap));
    }
    const Host::Visit visit(router);
    hub_ = std::make_unique<Process>(Words{"vde_switch", "--hub", "--tap", near, "--sock", socket},
                                     Process::endless_input);
    wait_for(*hub_, [&] { return is_open(near) && std::filesystem::exists(socket + "/ctl"); });
    filter_ = std::make_unique<Process>(
        Words{"wirefilter", "-v", socket + ":tap://" + far, "-d", fmt::format("{:g}", delay / 1ms)},
        Process::endless_input);
    wait_for(*filter_, [&] { return is_open(far); });

    const char* mac = "02:00:00:00:00:01";
    router.run(fmt::format("ip link set {} address {} netns {}", far, mac, side.host->path()));
    side.host->run(fmt::format("ip link set {} up", far));
    router.run(fmt::format("ip neigh add {} lladdr {} dev {}", side.address, mac, near));
    router.run(fmt::format("ip route add {}/32 dev {}", side.address, near));
}

} // namespace pricemark
