// `make bench`. docs/performance.md explains each row. Arguments choose among the parts.
#include <algorithm>
#include <ctime>

#include "common/text/error.h"
#include "common/text/screen.h"
#include "lab/statistics.h"
#include "tests/bench/bench.h"

namespace pricemark::test {

std::vector<Rounds> interleave(int rounds, const std::vector<std::function<double()>>& measurements)
{
    std::vector<Rounds> results(measurements.size());
    for (int round = 0; round < rounds; round++)
        for (std::size_t turn = 0; turn < measurements.size(); turn++) {
            const std::size_t which = (turn + round) % measurements.size();
            results[which].push_back(measurements[which]());
        }
    return results;
}

Rounds divide(const Rounds& numerators, const Rounds& denominators)
{
    Rounds ratios;
    std::ranges::transform(numerators, denominators, std::back_inserter(ratios), std::divides());
    return ratios;
}

Rounds add(const Rounds& some, const Rounds& others)
{
    Rounds sums;
    std::ranges::transform(some, others, std::back_inserter(sums), std::plus());
    return sums;
}

Rounds subtract(const Rounds& from, const Rounds& what)
{
    Rounds differences;
    std::ranges::transform(from, what, std::back_inserter(differences), std::minus());
    return differences;
}

double median(const Rounds& rounds)
{
    return quantile_of(rounds, 0.5);
}

Target at_most(double value)
{
    return {Target::Kind::at_most, value};
}

Target at_least(double value)
{
    return {Target::Kind::at_least, value};
}

void report(const std::string& what, const Rounds& rounds, const char* unit, Target target, const std::string& note)
{
    std::string verdict;
    if (target.kind != Target::Kind::none) {
        const bool is_limit = target.kind == Target::Kind::at_most;
        const bool met = is_limit ? median(rounds) <= target.value : median(rounds) >= target.value;
        verdict = fmt::format("{} {:g}{}: {}", is_limit ? "≤" : "≥", target.value, unit, met ? "met" : "**missed**");
    }
    print_now(fmt::format("| {} | {:.3g}{} | {:.3g} to {:.3g} | {} | {} |\n", what, median(rounds), unit,
                          quantile_of(rounds, 0.25), quantile_of(rounds, 0.75), verdict, note));
}

double cpu_time(pid_t process)
{
    clockid_t clock{};
    timespec time{};
    if (clock_getcpuclockid(process, &clock) != 0 || clock_gettime(clock, &time) != 0)
        throw Error("cannot read the CPU time of process {}", process);
    return double(time.tv_sec) + double(time.tv_nsec) / 1e9;
}

double share_of_core(pid_t process, const std::function<void()>& wait)
{
    const auto [cpu, time] = std::pair(cpu_time(process), now());
    wait();
    return 100 * (cpu_time(process) - cpu) / (now() - time).count();
}

} // namespace pricemark::test

int main(int argc, char** argv)
{
    using namespace pricemark::test;
    try {
        const pricemark::Words chosen(argv + 1, argv + argc);
        fmt::print("| what | median | quartiles | target | |\n|---|---|---|---|---|\n");
        for (const auto& [name, part] : {std::pair{"marker", &bench_marker},
                                         {"receiver", &bench_receiver},
                                         {"measuring", &bench_measuring},
                                         {"forwarding", &bench_forwarding},
                                         {"fillers", &bench_fillers},
                                         {"traffic", &bench_traffic},
                                         {"daemons", &bench_daemons},
                                         {"queues", &bench_queues},
                                         {"timing", &bench_timing},
                                         {"analyze", &bench_analyze}})
            if (chosen.empty() || std::ranges::count(chosen, name) > 0)
                part();
        return 0;
    } catch (const std::exception& error) {
        static_cast<void>(std::fprintf(stderr, "%s\n", error.what()));
        return 1;
    }
}
