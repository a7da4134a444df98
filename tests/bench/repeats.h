// The parts of the benchmarks that repeat a program on one frame.
#pragma once

#include "tests/bench/bench.h"
#include "tests/bench/orders.h"
#include "tests/support/basics.h"
#include "tests/support/programs.h"

namespace pricemark::test {

inline constexpr unsigned repeats = 300'000;
inline constexpr int repeat_rounds = 41;

struct Variety {
    std::uint32_t sources = 1;
    std::uint16_t destinations = 1;
    std::uint16_t ports = 1;
    bool is_marked = false; ///< as at price 0.5
    bool has_signals = false;
};

/// A program that is built with vary.h, and a frame for it.
class Repeater {
public:
    Repeater(const HookProgram& object, Hook hook, const Packet& packet, const Variety& variety, unsigned ifindex = 0)
        : object_(&object), hook_(hook), frame_(packet.frame()), ifindex_(ifindex)
    {
        const orders given = {0,
                              variety.sources,
                              variety.destinations,
                              variety.ports,
                              frame_[15],
                              std::uint8_t(int(variety.is_marked) * (packet.version == 4 ? 0x03 : 0x30)),
                              std::uint8_t(variety.has_signals)};
        std::memcpy(&frame_.at(ORDERS_AT), &given, sizeof given);
    }

    /// Nanoseconds for each repeat. The kernel's own figure is rounded to whole ones.
    [[nodiscard]] double time(const char* program) const
    {
        const int descriptor = program_named(*object_, program);
        const Seconds start = thread_cpu_time();
        run_program(descriptor, hook_, frame_, {.ifindex = ifindex_, .repeats = repeats});
        return (thread_cpu_time() - start) / 1ns / repeats;
    }

    /// What the real program takes beyond an empty one.
    [[nodiscard]] double added() const { return time("vary_and_run") - time("vary_only"); }

private:
    const HookProgram* object_;
    Hook hook_;
    Bytes frame_;
    unsigned ifindex_;
};

/// A row for the ratio of two times.
inline void report_times(const std::string& what, const Rounds& times, const Rounds& others, Target target = {})
{
    report(what, divide(times, others), "×", target,
           fmt::format("{:.1f} and {:.1f} ns", median(times), median(others)));
}

} // namespace pricemark::test
