#include <thread>

#include "tests/bench/repeats.h"

// After the types of their memory.
#include <bench_receiver_tc.skel.h>
#include <bench_receiver_xdp.skel.h>

namespace pricemark::test {
namespace {

constexpr std::uint32_t many_paths = 100'000;

class Receiver {
public:
    /// Nothing is measured, since the traffic here repeats one segment.
    Receiver(Hook hook, const std::string& flags)
        : hook_(hook), loaded_(hook, flags + " --measure off",
                               hook == Hook::tc ? &ReceiverProgram::load<bench_receiver_tc_bpf>
                                                : &ReceiverProgram::load<bench_receiver_xdp_bpf>)
    {}

    /// `port` is the low byte of the flows' source ports.
    [[nodiscard]] Repeater traffic(Variety variety, std::uint8_t port = 1)
    {
        Packet packet;
        packet.transport[1] = port;
        variety.is_marked = true;
        variety.has_signals = loaded_.settings().estimation.shared.signals.any();
        return {loaded_.observer().program(), hook_, packet, variety};
    }

    void expect_paths(std::size_t count)
    {
        const auto paths = loaded_.paths();
        if (paths.size() != count || (count == 1 && !(std::abs(paths[0].estimate.price - 0.5) < 0.002)))
            throw Error("the receiver has not found the {} paths or their price, so the wrong code was timed", count);
    }

private:
    Hook hook_;
    LoadedReceiver loaded_;
};

std::function<double()> added_by(const Repeater& traffic)
{
    return [traffic] { return traffic.added(); };
}

/// While another core runs `other`.
std::function<double()> added_beside(const Repeater& traffic, const Repeater& other)
{
    return [traffic, other] {
        std::atomic<bool> has_begun = false;
        const std::jthread other_core([&](const std::stop_token& stop) {
            for (; !stop.stop_requested(); has_begun = true)
                static_cast<void>(other.time("vary_and_run"));
        });
        while (!has_begun)
            std::this_thread::yield();
        return traffic.added();
    };
}

void compare_cores(const char* what, const std::string& flags, Target target)
{
    constexpr std::uint16_t flows = 8;
    Receiver shared(Hook::tc, flags);
    const Repeater own = shared.traffic({.ports = flows});
    const auto times =
        interleave(repeat_rounds, {added_by(own), added_beside(own, shared.traffic({.ports = flows}, 2))});
    shared.expect_paths(1);
    report_times(what, times[1], times[0], target);
}

void compare_loads(const char* name, Hook hook)
{
    Receiver plain(hook, "");
    Receiver with_signals(hook, "--signals all");
    Receiver crowded(hook, "--max-paths 120000");
    const Repeater one = plain.traffic({});
    const auto times =
        interleave(repeat_rounds, {[&] { return one.time("empty"); }, added_by(one), added_by(with_signals.traffic({})),
                                   added_by(crowded.traffic({.sources = many_paths}))});
    plain.expect_paths(1);
    with_signals.expect_paths(1);
    crowded.expect_paths(many_paths);
    report(fmt::format("{}, receiver, one path", name), divide(add(times[0], times[1]), times[0]), "×", {},
           fmt::format("{:.1f} + {:.1f} ns", median(times[0]), median(times[1])));
    report_times(fmt::format("{}, receiver with `--signals all`, against without", name), times[2], times[1],
                 at_most(1.25));
    report_times(fmt::format("{}, receiver, 100,000 paths, against one", name), times[3], times[1], at_most(3));
}

/// The signals take all of a small flow's samples, and only some of a large one's.
void compare_small_flows()
{
    constexpr std::uint32_t paths = 1000;
    Receiver plain(Hook::tc, "");
    Receiver with_signals(Hook::tc, "--signals all");
    const auto times = interleave(repeat_rounds, {added_by(with_signals.traffic({.sources = paths})),
                                                  added_by(plain.traffic({.sources = paths}))});
    with_signals.expect_paths(paths);
    report_times("TC, receiver with `--signals all`, against without, for small flows on 1,000 paths", times[0],
                 times[1], at_most(1.25));
}

} // namespace

void bench_receiver()
{
    compare_loads("TC", Hook::tc);
    compare_loads("XDP", Hook::xdp);
    compare_small_flows();
    compare_cores("TC, receiver, two cores with 8 flows each of one pair of hosts, against one core", "", at_most(1.5));
    compare_cores("the same with `--signals all`", "--signals all", at_most(1.5));
}

} // namespace pricemark::test
