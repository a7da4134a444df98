// What a receiver with no flags costs TCP that it sees in both directions. $RELEASED is the last release's binary.
#include <bpf/bpf.h>

#include <thread>

#include "tests/bench/forwarding.h"
#include "tests/bench/repeats.h"
#include "tests/support/conversations.h"

namespace pricemark::test {
namespace {

/// A router between a server and its clients. Both ends drop what it forwards, as they lack its MAC address.
class Crossing {
public:
    Crossing(unsigned clients, Ecn ecn, const std::string& binary = "", const std::string& devices = "")
        : talks(clients, ecn), server_(chain_.sender(), "out"), clients_(chain_.receiver(), "in")
    {
        open_router(chain_);
        chain_[1].run("ip link set out address 02:00:00:00:00:02");
        chain_[1].run("ip neigh add 198.18.0.1 lladdr 02:00:00:00:00:09 dev in");
        if (!binary.empty())
            receiver_.emplace(chain_[1], words_of(fmt::format("{} receiver --dev {}", binary, devices)));
    }

    /// Returns the nanoseconds that each packet took.
    double forward(unsigned turns)
    {
        const Seconds start = thread_cpu_time();
        for (unsigned i = 0; i < turns; i++)
            talks.go_on(now(),
                        [&](const Bytes& frame, bool is_servers) { (is_servers ? server_ : clients_).send(frame); });
        return (thread_cpu_time() - start) / 1ns / turns / Conversations::frames_in_a_turn;
    }

    /// Likewise with no stack around them, as if the data arrived at "in" and the ACKs left by it.
    double loop(unsigned turns, std::array<int, 2> programs)
    {
        double sum = 0;
        for (unsigned i = 0; i < turns; i++)
            talks.go_on(now(),
                        [&](const Bytes& frame, bool arrives) { sum += time_of(programs.at(arrives ? 0 : 1), frame); });
        return sum / turns / Conversations::frames_in_a_turn;
    }

    /// The daemon's program for what arrives at "in", or leaves by it.
    [[nodiscard]] Fd program(Direction direction) const
    {
        constexpr int tcx_ingress = 46;
        const Host::Visit visit(chain_[1]);
        std::uint32_t id = 0;
        std::uint32_t count = 1;
        checked(bpf_prog_query(interface_of(chain_[1], "in").index,
                               bpf_attach_type(tcx_ingress + int(direction == Direction::egress)), 0, nullptr, &id,
                               &count),
                "find the receiver's program, which takes Linux 6.6");
        return Fd(checked(bpf_prog_get_fd_by_id(id), "open the receiver's program"));
    }

    void expect_measured(const char* figure) const
    {
        if (const Json path = receiver().path_from("198.18.0.1");
            path.at("measured").at(figure).is_null() || path.at("measured").at("loss_ratio") > 0)
            throw Error("the receiver has not measured the stream, so the wrong code was timed: {}", path.dump());
    }

    [[nodiscard]] const Service& receiver() const { return receiver_.value(); }

    Conversations talks;

private:
    static double time_of(int program, const Bytes& frame)
    {
        bpf_test_run_opts run;
        std::memset(&run, 0, sizeof run);
        run.sz = sizeof run;
        run.data_in = frame.data();
        run.data_size_in = std::uint32_t(frame.size());
        checked(bpf_prog_test_run_opts(program, &run), "run the program");
        return run.duration;
    }

    Chain chain_{1};
    RawSocket server_;
    RawSocket clients_;
    std::optional<Service> receiver_;
};

struct Traffic {
    const char* name;
    unsigned clients;
    Ecn ecn;
};

void compare_in_a_loop(const Traffic& traffic, const std::string& released)
{
    constexpr unsigned turns = 3000;
    Crossing ours(traffic.clients, traffic.ecn, pricemark("")[0], "in");
    Crossing theirs(traffic.clients, traffic.ecn, released, "in");
    Crossing neither(traffic.clients, traffic.ecn);
    const auto empty = load_skeleton<bench_empty_bpf>("empty");
    const int nothing = EntryPoints::of(*empty).on_ethernet;
    const Fd arrivals = ours.program(Direction::ingress);
    const Fd departures = ours.program(Direction::egress);
    const Fd its_arrivals = theirs.program(Direction::ingress);
    const Fd its_departures = theirs.program(Direction::egress);
    const auto times = interleave(101, {[&] {
                                            return ours.loop(turns, {arrivals.get(), departures.get()});
                                        },
                                        [&] {
                                            return theirs.loop(turns, {its_arrivals.get(), its_departures.get()});
                                        },
                                        [&] {
                                            return neither.loop(turns, {nothing, nothing});
                                        }});
    ours.expect_measured("delay_seconds");
    theirs.expect_measured("loss_ratio");
    report_times(fmt::format("{}, in a loop, against the last release", traffic.name), subtract(times[0], times[2]),
                 subtract(times[1], times[2]), at_most(1));
}

void compare_forwarding(const Traffic& traffic, const std::string& released, const char* devices)
{
    constexpr unsigned turns = 1000;
    Crossing ours(traffic.clients, traffic.ecn, pricemark("")[0], devices);
    Crossing theirs(traffic.clients, traffic.ecn, released, devices);
    Crossing neither(traffic.clients, traffic.ecn);
    const auto times = interleave(151, {[&] { return ours.forward(turns); }, [&] { return theirs.forward(turns); },
                                        [&] { return neither.forward(turns); }});
    ours.expect_measured("delay_seconds");
    theirs.expect_measured("loss_ratio");
    report_times(fmt::format("the same amid forwarding, with `--dev {}`", devices), subtract(times[0], times[2]),
                 subtract(times[1], times[2]), at_most(1));
}

/// Each wave comes when the one before has given up its places.
void compare_waves()
{
    constexpr unsigned clients = 50'000;
    Crossing crossing(1, not_ect, pricemark("")[0], "in");
    Rounds megabytes;
    for (std::uint16_t wave = 1; wave <= 5; wave++) {
        crossing.talks = {clients, not_ect, wave};
        crossing.forward(4 * clients);
        static_cast<void>(crossing.receiver().get("/metrics"));
        megabytes.push_back(megabytes_of(crossing.receiver().process().pid()));
        std::this_thread::sleep_for(PM_IDLE_SECONDS * 1s);
    }
    report("the receiver's memory after five waves of 50,000 clients, against two", {megabytes[4] / megabytes[1]}, "×",
           at_most(1.05), fmt::format("{:.0f} MB", megabytes[4]));
}

} // namespace

void bench_measuring()
{
    const char* released = std::getenv("RELEASED");
    if (released == nullptr)
        throw Error("RELEASED must name the last release's binary. `make bench` builds it");
    for (const Traffic& traffic :
         {Traffic{"one download", 1, not_ect}, {"one with ECN", 1, ect0}, {"1,000 downloads", 1000, not_ect}}) {
        compare_in_a_loop(traffic, released);
        for (const char* devices : {"in", "in out"})
            compare_forwarding(traffic, released, devices);
    }
    compare_waves();
}

} // namespace pricemark::test
