#pragma once

#include <functional>
#include <string>
#include <vector>

#include "common/system/process.h"

namespace pricemark::test {

/// One figure from each round.
using Rounds = std::vector<double>;

/// Runs the measurements in turn, round after round, so that a machine that speeds up or slows down affects all alike.
std::vector<Rounds> interleave(int rounds, const std::vector<std::function<double()>>& measurements);
/// Round by round.
Rounds divide(const Rounds& numerators, const Rounds& denominators);
Rounds add(const Rounds& some, const Rounds& others);
Rounds subtract(const Rounds& from, const Rounds& what);
double median(const Rounds& rounds);

struct Target {
    enum class Kind { none, at_most, at_least } kind = Kind::none;
    double value = 0;
};
Target at_most(double value);
Target at_least(double value);

/// Prints a row of the table: the median, the quartiles, and whether the median meets the target.
void report(const std::string& what, const Rounds& rounds, const char* unit, Target target = {},
            const std::string& note = "");

/// Of all its threads, in seconds.
double cpu_time(pid_t process);
/// The percentage of one core that a process uses while `wait` runs.
double share_of_core(pid_t process, const std::function<void()>& wait);

// Each in the file of its name.
void bench_marker();
void bench_receiver();
void bench_measuring();
void bench_forwarding();
void bench_fillers();
void bench_traffic();
void bench_daemons();
void bench_queues();
void bench_timing(); // in queues.cpp
void bench_analyze();

} // namespace pricemark::test
