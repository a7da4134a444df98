#include <csignal>
#include <thread>

#include "agent/kernel/draws.h"
#include "tests/bench/marked_flow.h"

// After the types of their memory.
#include <bench_receiver_tc.skel.h>
#include <bench_receiver_xdp.skel.h>

namespace pricemark::test {
namespace {

constexpr std::uint32_t many_paths = 100'000;

class Receiver {
public:
    /// Only streams are measured, since other traffic here repeats one segment.
    Receiver(Hook hook, const std::string& flags, bool measures = false)
        : hook_(hook), loaded_(hook, flags + (measures ? "" : " --measure off"),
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

    [[nodiscard]] Repeater plain_traffic(const Variety& variety)
    {
        return {loaded_.observer().program(), hook_, Packet{.ecn = not_ect}, variety};
    }

    void expect_measured(bool with_delay) const
    {
        const auto whole = loaded_.paths().at(0).whole;
        if (!whole || (whole->loss && whole->loss->some > 0) || (with_delay ? !whole->delay : !whole->loss))
            throw Error("the receiver has not measured the stream, so the wrong code was timed");
    }

    void expect_paths(std::size_t count) const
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

/// What the measures add to a packet, against what the release takes for one with marks.
void compare_measures(const char* what, const std::string& flags, const Variety& variety,
                      const std::function<double()>& released, Target target)
{
    Receiver off(Hook::tc, flags);
    Receiver on(Hook::tc, flags, true);
    const auto added = [&](Receiver& receiver) {
        return added_by(variety.is_marked ? receiver.traffic(variety) : receiver.plain_traffic(variety));
    };
    const auto times = interleave(repeat_rounds, {added(on), added(off), released});
    on.expect_measured(variety.stream == TSVALS_BY_THE_CLOCK);
    report_times(what, subtract(times[0], times[1]), times[2], target);
}

/// The draws are as frequent as for 20 Gbit/s in packets of 64 kB.
void compare_both(const std::function<double()>& released)
{
    constexpr unsigned packets_to_a_draw = 40;
    Receiver receiver(Hook::tc, "--signals all", true);
    const Repeater received = receiver.traffic({.stream = NEW_TSVALS});
    MarkedFlow marked;
    Marker& marker = marked.loaded.marker();
    const unsigned link = marked.loaded.ifindex();
    Draws draws(marker);
    draws.choose({link});
    const auto both = [&] {
        marker.queue_maps().stride_of(link) = packets_to_a_draw * unsigned(Packet().frame().size());
        const double time = marked.added() + received.added();
        draws.collect(now());
        if (draws.of(link).size() < repeats / packets_to_a_draw / 2)
            throw Error("too few packets were drawn, so the wrong code was timed");
        return time;
    };
    const auto times = interleave(repeat_rounds, {both, released});
    receiver.expect_measured(false);
    report_times("marker and receiver on one TCP flow with signals, fillers and measuring, against d220dae's", times[0],
                 times[1], at_most(1));
}

} // namespace

void bench_against_release()
{
    constexpr std::uint32_t paths = 1000;
    const auto build = std::filesystem::path(PRICEMARK_BINARY).parent_path();
    const Process released({build / "released/build/tests/bench_tests"});
    std::size_t seen = 0;
    const auto next_line = [&] {
        if (!eventually([&] { return released.output().find('\n', seen) != std::string::npos; }))
            throw Error("the release's benchmark does not answer. `make bench` builds it: {}", released.errors());
        const std::string output = released.output();
        return output.substr(std::exchange(seen, output.size()));
    };
    const auto round_of = [&](int signal) {
        return [&, signal] {
            released.signal(signal);
            std::this_thread::sleep_for(100ms); // so that this thread does not run beside it
            return std::stod(next_line());
        };
    };
    next_line();
    Receiver plain(Hook::tc, "");
    Receiver with_signals(Hook::tc, "--signals all");
    const auto times =
        interleave(repeat_rounds, {added_by(plain.traffic({})), round_of(SIGUSR1),
                                   added_by(with_signals.traffic({.sources = paths})), round_of(SIGUSR2)});
    plain.expect_paths(1);
    with_signals.expect_paths(paths);
    report_times("TC, receiver with `--measure off`, one path, against release d220dae", times[0], times[1],
                 at_most(0.5));
    report_times("the same for small flows on 1,000 paths with `--signals all`", times[2], times[3], at_most(0.5));
    compare_both(round_of(SIGALRM));
    compare_measures("what measuring adds on one path, against all of d220dae's", "",
                     {.is_marked = true, .stream = NEW_TSVALS}, round_of(SIGUSR1), at_most(0.25));
    compare_measures("the same without ECN", "", {.stream = TSVALS_BY_THE_CLOCK}, round_of(SIGUSR1), at_most(0.25));
    compare_measures("the same on 1,000 paths with `--signals all`", "--signals all",
                     {.sources = paths, .is_marked = true, .stream = NEW_TSVALS}, round_of(SIGUSR2), at_most(0.25));
    compare_measures("the same for 50,000 flows without ECN, so slow that every packet is timed",
                     "--max-paths 200000 --max-flows 400000", {.sources = 50'000, .stream = TSVALS_BY_THE_CLOCK},
                     round_of(SIGUSR2), {});
}

void bench_receiver()
{
    compare_loads("TC", Hook::tc);
    compare_loads("XDP", Hook::xdp);
    compare_small_flows();
    compare_cores("TC, receiver, two cores with 8 flows each of one pair of hosts, against one core", "", at_most(1.5));
    compare_cores("the same with `--signals all`", "--signals all", at_most(1.5));
}

} // namespace pricemark::test
