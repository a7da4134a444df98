#include <csignal>
#include <fstream>

#include "tests/support/queues.h"

namespace pricemark::test {
namespace {

using Soak = QueueTest;

struct Footprint {
    double kib = 0;
    long descriptors = LONG_MAX;

    /// The most memory, and the fewest descriptors, since a scrape or a reload holds a few for a moment.
    void note(const Service& service)
    {
        const pid_t pid = service.process().pid();
        // The kernel's own peak, since one reading would catch the heap full or trimmed by chance.
        kib = std::max(kib, number_after(fmt::format("/proc/{}/status", pid), "VmHWM:"));
        EXPECT_TRUE(std::ofstream(fmt::format("/proc/{}/clear_refs", pid)) << "5" << std::flush); // resets that peak
        descriptors = std::min(descriptors,
                               std::distance(std::filesystem::directory_iterator(fmt::format("/proc/{}/fd", pid)), {}));
    }
};

TEST_F(Soak, TenMinutesOfPathsLinksAndReloadsLeaveNoGrowth)
{
    chain->shape(1, {50e6}, 50ms);
    const auto make_link = [&] { join_hosts(router(), "spare", chain->receiver(), "spare"); };
    make_link();
    const Service agent = start(router(), "agent --dev out spare --to any --signals all");
    const Service receiver =
        start(chain->receiver(), "receiver --dev in spare --idle 2s --reflect --from any --signals all");
    const RawSocket wire(router(), "out");
    std::array<std::array<Footprint, 2>, 10> by_minute{};
    unsigned sources = 0;
    for (const Seconds start = now(); now() - start < 10min; sources += 1000) {
        auto& footprints = by_minute.at(std::size_t((now() - start) / 1min));
        const Flow flow = load(50'000);
        send_from_sources(wire, {}, sources, sources + 1000);
        router().run("ip link del spare");
        std::this_thread::sleep_for(100ms);
        make_link();
        chain->sender().run("ping -c 1 " + chain->receiver_address());
        EXPECT_EQ(run(chain->sender(), pricemark("ping --signals all -c 3 -i 5ms " + chain->receiver_address())).status,
                  0);
        std::this_thread::sleep_for(300ms);
        for (std::size_t i = 0; const Service* service : {&agent, &receiver}) {
            footprints[i++].note(*service);
            service->process().signal(SIGHUP);
            EXPECT_FALSE(service->get("/metrics").empty() || service->status().empty());
        }
    }
    EXPECT_LT(metric(receiver, "pricemark_receiver_paths"), 10'000) << "paths did not expire";
    fmt::print("{} paths came and went\n", sources);
    for (std::size_t i = 0; i < 2; i++) {
        for (const auto& minute : by_minute)
            fmt::print("{}: {} KiB, {} descriptors\n", i == 0 ? "agent" : "receiver", minute[i].kib,
                       minute[i].descriptors);
        // From the second minute, when the heap has seen every kind of work. 2% allows for its fragmenting.
        EXPECT_LE(by_minute.back()[i].kib, 1.02 * by_minute[1][i].kib);
        EXPECT_EQ(by_minute.back()[i].descriptors, by_minute[1][i].descriptors);
    }
}

} // namespace
} // namespace pricemark::test
