#include "agent/routes/route_watch.h"
#include "lab/control/testbed.h"
#include "receiver/observer.h"
#include "tests/bench/forwarding.h"

namespace pricemark::test {
namespace {

void compare_forwarding(const char* name, Hook hook)
{
    const Chain chain(1);
    open_router(chain);
    Generator generator(chain, 10'000);
    Programs programs(chain[1], hook, "--signals all");
    const Host::Visit visit(chain[1]);
    const RouteWatch routes(programs.marker.program().memory.routing);
    const EntryPoints empty =
        hook == Hook::tc ? programs.empty : EntryPoints{bpf_program__fd(programs.empty_skeleton->progs.at_xdp)};
    const auto forward = [&] {
        generator.send(10);
        return generator.send(20);
    };
    const auto with = [&](EntryPoints program) {
        const Attached attached =
            hook == Hook::tc ? Attached(program, chain[1], Direction::egress) : Attached(program, chain[1]);
        return forward();
    };
    // For any XDP program, a veth copies each packet, as a NIC would not. So the rule has an empty one beside it.
    const auto with_nftables = [&] {
        chain[1].run("nft add table t ; add chain t c { type filter hook forward priority 0 ; } ; add rule t c ip ecn "
                     "ect0 numgen random mod 2 0 ip ecn set ect1");
        const double time = hook == Hook::tc ? forward() : with(empty);
        chain[1].run("nft delete table t");
        return time;
    };
    const auto times = interleave(
        151, {forward, [&] { return with(programs.fresh_marker()); }, with_nftables, [&] { return with(empty); }});
    programs.check_it_marked();
    report(
        fmt::format("64-byte forwarding, 10,000 flows, {} marker with `--signals all`, against an empty program", name),
        percent(divide(times[3], times[1])), "%", at_least(98),
        fmt::format("{:.0f} + {:.0f} ns", median(times[3]), median(subtract(times[1], times[3]))));
    report("the same, against an nftables rule", percent(divide(times[2], times[1])), "%", at_least(100));
    report("the empty program, against none", percent(divide(times[0], times[3])), "%");
}

/// In bits a second.
double rate_of(const Flow& flow)
{
    std::this_thread::sleep_for(50ms); // attaching patches kernel code, which stalls every CPU
    const auto [bytes, time] = std::pair(flow.received_bytes(), now());
    std::this_thread::sleep_for(100ms);
    return BitRate::of(flow.received_bytes() - bytes, now() - time).bits_per_second;
}

void bench_bulk_tcp()
{
    const Chain chain(1);
    Programs programs(chain[1]);
    Observer observer(ReceiverProgram::load(Hook::tc, ReceiverSettings()));
    observer.configure(settings_from<ReceiverSettings>(plain("--dev in")));
    const Flow flow(chain.sender(), chain.receiver(), chain.receiver_address());
    const auto transfer = [&] { return rate_of(flow); };
    const auto with = [&](EntryPoints marker, EntryPoints receiver) {
        const Attached reading(receiver, chain.receiver(), Direction::ingress);
        const Attached marking(marker, chain[1], Direction::egress);
        return transfer();
    };
    const auto rates =
        interleave(101, {transfer, [&] { return with(programs.fresh_marker(), observer.program().entry_points()); },
                         [&] { return with(programs.empty, programs.empty); }});
    programs.check_it_marked();
    report("bulk TCP through marker and receiver", percent(divide(rates[1], rates[0])), "%", at_least(97),
           to_string(BitRate{median(rates[0])}) + " without");
    report("empty programs in their places", percent(divide(rates[2], rates[0])), "%");
}

/// Both pass the same daemons. The price would allow 10 Gbit/s, and the weight 16 times that.
void bench_control()
{
    const LabSender sender(pricemark("")[0], {"--weight", "16"});
    const Chain chain(1);
    const Service agent = start(chain[1], "agent --dev out --to any --price 0.1 --full-scale 100%");
    const Service receiver =
        start(chain.receiver(), "receiver --dev in --feedback --full-scale 100% --cgroup " + sender.cgroup());
    int priced = 0;
    const auto with = [&](const char* control) {
        return [&, control] {
            const Flow flow(chain.sender(), chain.receiver(), chain.receiver_address(), {control});
            const double rate = rate_of(flow);
            const Json connections = sender.service().status()["connections"];
            priced += connections["steered"].get<int>() + connections["competing"].get<int>();
            return rate;
        };
    };
    constexpr int rounds = 101;
    const auto rates = interleave(rounds, {with("cubic"), with("pricemark")});
    if (priced < rounds * 9 / 10)
        throw Error("only {} connections had a price, so the wrong code was timed", priced);
    report("bulk TCP with the congestion control at a price that does not bind, against cubic",
           percent(divide(rates[1], rates[0])), "%", at_least(95),
           to_string(BitRate{median(rates[0])}) + " with cubic");
}

/// What a reader adds to the time of each packet in the kernel, plus its process's own CPU time. Each reader has a
/// network of its own, so that turns can be shorter than the machine's changes of speed.
void bench_receiver_cpu()
{
    constexpr int rounds = 400;
    constexpr int batches = 5;
    constexpr int turns_to_a_scrape = 40;
    const std::array<Chain, 4> chains = {Chain(0), Chain(0), Chain(0), Chain(0)};
    Generator unread(chains[0]);
    Generator to_receiver(chains[1]);
    Generator to_tcpdump(chains[2]);
    Generator to_empty(chains[3]);
    const auto empty = load_skeleton<bench_empty_bpf>("empty");
    const Attached attached(EntryPoints::of(*empty), chains[3].receiver(), Direction::ingress);
    const Scratch scratch;
    const Service receiver = start(chains[1].receiver(), "receiver --dev in");
    const auto tcpdump =
        chains[2].receiver().start(words_of("tcpdump -Z root -p -i in -B 65536 -s 96 -w " + scratch.path("capture")));
    if (!eventually([&] { return tcpdump->errors().find("listening") != std::string::npos; }))
        throw Error("tcpdump did not start: {}", tcpdump->errors());

    const std::array readers = {receiver.process().pid(), tcpdump->pid()};
    const std::array before = {cpu_time(readers[0]), cpu_time(readers[1])};
    int turn = 0;
    const auto with_receiver = [&] {
        const double time = to_receiver.send(batches);
        if (++turn % turns_to_a_scrape == 0)
            static_cast<void>(receiver.get("/metrics"));
        return time;
    };
    auto times = interleave(rounds, {[&] { return unread.send(batches); }, with_receiver,
                                     [&] { return to_tcpdump.send(batches); }, [&] { return to_empty.send(batches); }});
    for (std::size_t i = 0; i < readers.size(); i++) {
        const double own = (cpu_time(readers[i]) - before[i]) * 1e9 / (rounds * batches * Generator::batch);
        for (double& time : times[i + 1])
            time += own;
    }
    if (metric(receiver, "pricemark_receiver_packets_total", "\"sample\"") < rounds * batches * Generator::batch)
        throw Error("the receiver did not read every packet, so the wrong code was timed");
    const Rounds ours = subtract(times[1], times[0]);
    const Rounds theirs = subtract(times[2], times[0]);
    report("receiver's total CPU, against `tcpdump -s 96 -w`", divide(ours, theirs), "×", at_most(0.2),
           fmt::format("{:.0f} and {:.0f} ns a packet", median(ours), median(theirs)));
    report("an empty program in its place", divide(subtract(times[3], times[0]), theirs), "×");
}

} // namespace

void bench_forwarding()
{
    compare_forwarding("TC", Hook::tc);
    compare_forwarding("XDP", Hook::xdp);
}

void bench_traffic()
{
    bench_control();
    bench_bulk_tcp();
    bench_receiver_cpu();
}

} // namespace pricemark::test
