#include "tests/bench/forwarding.h"

namespace pricemark::test {
namespace {

/// Each agent has a network of its own, so that turns can be shorter than the machine's changes of speed.
void compare_fillers(const char* what, const char* shaping, bool is_queued, Target target)
{
    const std::array<Chain, 2> chains = {Chain(1), Chain(1)};
    std::vector<Service> agents;
    for (const Chain& chain : chains) {
        open_router(chain);
        chain[1].run(fmt::format("tc qdisc add dev out root tbf {}", shaping));
        agents.push_back(
            start(chain[1], fmt::format("agent --dev out --to any --fillers {}", agents.empty() ? "off" : "on")));
    }
    Generator without(chains[0], 10'000);
    Generator with(chains[1], 10'000);
    std::vector<Rounds> times;
    const double before = cpu_time(agents[0].process().pid());
    const Seconds start = now();
    const double busy = share_of_core(agents[1].process().pid(), [&] {
        times = interleave(400, {[&] { return without.send(5); }, [&] { return with.send(5); }});
    });
    const Json link = agents[1].status()["links"][0];
    if (link["users"].empty() || link["fillers"].empty() == is_queued)
        throw Error("the link's fillers are not as its queue should have them, so the wrong code was timed");
    report(what, percent(divide(times[0], times[1])), "%", target,
           fmt::format("{:.0f} + {:.0f} ns; the agent takes {:.1f}% of a core, and {:.1f}% without", median(times[0]),
                       median(subtract(times[1], times[0])), busy,
                       100 * (cpu_time(agents[0].process().pid()) - before) / (now() - start).count()));
}

} // namespace

void bench_fillers()
{
    compare_fillers("64-byte forwarding with fillers and no queue, against `--fillers off`",
                    "rate 50gbit burst 1m limit 1m", false, at_least(99));
    // A longer queue would fill the sending socket's buffer, and block it.
    compare_fillers("the same into a full queue", "rate 2mbit burst 2k limit 10k", true, at_least(96));
}

} // namespace pricemark::test
