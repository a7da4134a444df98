#include <span>

#include "common/text/error.h"
#include "common/text/screen.h"
#include "lab/control/experiment.h"
#include "lab/demo/demo.h"
#include "lab/net/service.h"

namespace pricemark {

void run_control_demo(const DemoOptions& options, Interrupts& interrupts)
{
    std::ofstream trace = open_trace(options, "control,seconds,queue_ms,mbit1,mbit2,mbit3,mbit4");
    print_now("Four flows, with round trips of 10 and 40 ms, share a 50 Mbit/s link that has a 100 ms buffer.\n"
              "Each congestion control runs in turn, and is measured once it has warmed up.\n\n");
    const auto print_row = [](const auto&... cells) {
        print_now(fmt::format("{:<11}{:<13}{:<11}{:<12}{:<11}{:<7}{}\n", cells...));
    };
    print_row("", "throughput", "link used", "mean queue", "p99 queue", "lost", "fairness");
    const LabSender sender(own_binary());
    for (const char* control : {"cubic", "bbr", "pricemark"}) {
        const Experiment experiment{
            .flows = {{control, {10ms}}, {control, {10ms}}, {control, {40ms}}, {control, {40ms}}},
            .warm_up = 5s / options.speed,
            .duration = 8s / options.speed};
        const ExperimentResult result = run_experiment(experiment, sender, interrupts);
        const ExperimentResult::Link& link = result.links[0];
        BitRate total;
        for (const BitRate& rate : result.rates)
            total.bits_per_second += rate.bits_per_second;
        print_row(control, to_string(total), fmt::format("{:.1f}%", 100 * link.utilisation), to_string(link.mean_queue),
                  to_string(link.p99_queue), link.drops, fmt::format("{:.3f}", result.jain_index()));
        for (const auto& [time, queue, utilisation, bytes] : std::span(result.timeline).subspan(1)) {
            trace << fmt::format("{},{:.2f},{:.2f}", control, time.count(), queue / 1ms);
            for (std::size_t flow = 0; flow < bytes.size(); flow++)
                trace << fmt::format(",{:.2f}", result.rate_between(flow, time - 550ms, time).bits_per_second / 1e6);
            trace << '\n';
        }
    }
    print_now("\nFairness is Jain's index: 1 means equal shares.\n");
}

} // namespace pricemark
