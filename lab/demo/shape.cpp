#include "common/text/screen.h"
#include "lab/demo/demo.h"
#include "lab/shape/gateway_line.h"

namespace pricemark {
namespace {

void play_line(const LinePlan& plan, std::ofstream& trace, Interrupts& interrupts)
{
    GatewayLine line(plan);
    const Service daemon = line.start_run(own_binary(), {"--history", "off"});
    print_now(fmt::format("\ngateway$ pricemark run{}\n\n{:<8}{:<14}{:<14}{:<7}{}\n",
                          plan.is_shaped ? " --shape out" : "", "second", "the line", "the shaper", "used",
                          "the modem's queue"));
    const auto records = line.play([&](Seconds time, const std::array<LineRecord, 2>& so_far) {
        pause_demo(interrupts, 0s);
        const LineRecord::Reading last = so_far[outward].readings().rbegin()[10];
        const LineRecord::Summary second = so_far[outward].between(time - 1s);
        const bool is_limited = std::isfinite(last.shaper.bits_per_second);
        print_now(fmt::format("{:<8.0f}{:<14}{:<14}{:<7}{:.0f} ms\n", time.count(), to_string(last.line),
                              is_limited ? to_string(last.shaper) : "-", fmt::format("{:.0f}%", 100 * second.used),
                              second.median / 1ms));
        trace << fmt::format(
            "{},{:.0f},{:.0f},{},{:.3f},{:.1f}\n", int(plan.is_shaped), time.count(), last.line.bits_per_second,
            is_limited ? fmt::format("{:.0f}", last.shaper.bits_per_second) : "", second.used, second.median / 1ms);
    });
    const LineRecord::Summary all = records[outward].between(0s);
    print_now(fmt::format("\nIn all, {:.0f}% of the line was used. The modem's queue was {:.0f} ms at the median, and "
                          "{:.0f} ms at p95.\n",
                          100 * all.used, all.median / 1ms, all.p95 / 1ms));
}

} // namespace

void run_shape_demo(const DemoOptions& options, Interrupts& interrupts)
{
    std::ofstream trace =
        open_trace(options, "is_shaped,second,line_bits_per_second,shaper_bits_per_second,used_ratio,queue_ms");
    const Seconds phase(std::ceil(6 / options.speed));
    LinePlan plan = {.rates = {{{{0s, {20e6}}, {phase, {8e6}}, {2 * phase, {14e6}}}, {{0s, {50e6}}}}},
                     .is_shaped = false,
                     .length = 3 * phase + 50ms};
    print_now(
        "A laptop uploads through a gateway, and a modem with a long queue. The line's rate falls, and then rises.\n");
    play_line(plan, trace, interrupts);
    print_now("\nThe same again, with a shaper that is told no rate.\n");
    plan.is_shaped = true;
    play_line(plan, trace, interrupts);
}

} // namespace pricemark
