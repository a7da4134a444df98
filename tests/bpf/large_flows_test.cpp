// Flows that are large enough for each CPU to tally them on its own.
#include <future>
#include <numeric>

#include "tests/bpf/hooks.h"
#include "tests/support/models/documented.h"
#include "tests/support/models/marks.h"

namespace pricemark::test {
namespace {

class LargeFlows : public OnEachHook {
protected:
    static constexpr unsigned growth = 70'000;

    /// Returns a flow that has had `growth` packets of each mark.
    FlowFrames grow(LoadedReceiver& receiver, std::uint16_t port)
    {
        FlowFrames flow(Carrier::tcp_timestamp, port);
        for (const bool marked : {true, false})
            run_program(receiver.observer().program().entry_points().on_ethernet, GetParam(),
                        flow.frame(marked ? 0 : 1, marked), {.repeats = growth});
        return flow;
    }

    static void send(LoadedReceiver& receiver, FlowFrames& flow, double price, std::uint16_t count)
    {
        for (std::uint16_t probe = 2; probe < count + 2; probe++)
            receiver.run(flow.frame(probe, is_due(probe, price)));
    }

    /// A packet of another kind, in a later tick, on each CPU.
    static void wake_each_cpu(LoadedReceiver& receiver)
    {
        std::this_thread::sleep_for(3 * tick_length());
        std::jthread([&] {
            for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
                cpu_set_t only{};
                CPU_SET(cpu, &only);
                if (sched_setaffinity(0, sizeof only, &only) == 0)
                    receiver.run(Packet{.link = number(0x0806, 2)}.frame());
            }
        }).join();
    }
};
PRICEMARK_ON_EACH_HOOK(LargeFlows);

TEST_P(LargeFlows, EveryPacketFromTwoCpusIsCounted)
{
    LoadedReceiver receiver(GetParam());
    const auto stream = [&](std::uint16_t port) {
        FlowFrames flow = grow(receiver, port);
        send(receiver, flow, 0.37, 6000);
    };
    auto other = std::async(std::launch::async, stream, 1);
    stream(2);
    other.get();
    wake_each_cpu(receiver);
    const PathReport path = receiver.paths().at(0);
    EXPECT_EQ(std::accumulate(path.codepoints.begin(), path.codepoints.end(), 0ULL), 2 * (2 * growth + 6000));
    EXPECT_TRUE(shows(path.estimate, 0.37, 0.002));
}

TEST_P(LargeFlows, AStepIsFollowedAtOnceAfterALongCalm)
{
    LoadedReceiver receiver(GetParam());
    // The cap on samples starts after a flow's first second, which must not depend on how fast this machine is.
    PM_SETTINGS_IN_FORCE(receiver.observer().program().memory)->estimation.second_ticks *= 1000;
    FlowFrames flow = grow(receiver, 1);
    unsigned probes = 2;
    for (const double price : {0.37, 0.38, 0.0, 0.8}) {
        send(receiver, flow, price, 400);
        EXPECT_TRUE(shows(receiver.estimate(), price, 0.005)) << price;
        send(receiver, flow, price, 9000);
        probes += 9400;
    }
    wake_each_cpu(receiver);
    EXPECT_EQ(receiver.paths().at(0).samples, probes);
}

TEST_P(LargeFlows, TheSignalsFollowAMoveFromTheFirstSamplesOfEachTick)
{
    LoadedReceiver receiver(GetParam(), "--signals all");
    const documented::Domain domain;
    FlowFrames flow(Carrier::tcp_timestamp, 1);
    std::uint16_t probe = 0;
    const auto pass = [&](const documented::Link& link, unsigned count) {
        for (unsigned i = 0; i < count; i++, probe++)
            receiver.run(flow.frame(probe, domain.marks({link}, probe)));
    };
    pass({.delay = 0.4, .id = 1234}, growth);
    EXPECT_EQ(receiver.paths().at(0).signals.bottleneck->link_id, 1234);
    for (int tick = 0; tick < 100; tick++) {
        pass({.delay = 0.7, .id = 4321}, 500);
        std::this_thread::sleep_for(tick_length());
    }
    EXPECT_EQ(receiver.paths().at(0).signals.bottleneck->link_id, 4321);
    EXPECT_TRUE(shows(receiver.estimate(), 0.7, 0.005));
}

} // namespace
} // namespace pricemark::test
