// `sender --adopt`: under a real nginx that knows nothing of it, and where it could do harm.
#include <fstream>

#include "lab/control/queue_probe.h"
#include "lab/control/recorder.h"
#include "lab/net/scratch.h"
#include "tests/support/adoption.h"
#include "tests/support/control_bench.h"

namespace pricemark::test {
namespace {

class Nginx : public ControlBench {
protected:
    struct Download {
        ExperimentResult result;
        std::string sockets; ///< as `ss` shows them at the end
    };

    static Download download(const LabSender& shared, bool has_receiver)
    {
        const Experiment experiment = {.flows = {}, .network = {.has_signals = true, .has_receivers = has_receiver}};
        Testbed testbed(experiment.network, shared);
        const Host& server = testbed.host_of({});
        const Scratch scratch;
        std::filesystem::resize_file(scratch.write("file", ""), 200'000'000);
        const std::string config =
            scratch.write("nginx.conf", fmt::format("daemon off; master_process off; pid {0}pid; events {{}}\n"
                                                    "http {{ access_log off; server {{ listen 80; root {0}; }} }}\n",
                                                    scratch.path("")));
        const auto nginx = server.start({"nginx", "-e", "stderr", "-c", config});
        if (!eventually([&] { return !server.run("ss -Hltn sport = 80").empty(); }))
            throw Error("nginx does not listen: {}", nginx->errors());
        const auto client = testbed.chain().receiver().start(
            words_of(fmt::format("curl -s --noproxy * -m 60 -o /dev/null http://{}/file", testbed.address_of({}))));
        QueueProbe probe(testbed.chain()[1], "out");
        Recorder recorder(experiment);
        for (const Seconds start = now(); !recorder.is_done(); std::this_thread::sleep_for(1ms))
            recorder.add(now() - start, {{probe.read(), experiment.network.links[0]}}, {});
        return {recorder.result(), server.run("ss -Htin sport = 80")};
    }
};

TEST_F(Nginx, AClientWithAReceiverIsSteeredAndAnyOtherKeepsTheHostsControl)
{
    const LabSender shared(pricemark("")[0], {"--adopt"});
    std::string own;
    std::ifstream("/proc/sys/net/ipv4/tcp_congestion_control") >> own;
    ASSERT_FALSE(own.empty());
    for (const bool has_receiver : {true, false}) {
        const std::string control = has_receiver ? "pricemark" : own;
        Results results;
        for (const Download& each : repeat(runs, [&](unsigned) { return download(shared, has_receiver); })) {
            EXPECT_THAT(each.sockets, HasSubstr(" " + control + " "));
            results.push_back(each.result);
        }
        fmt::print("nginx {} a receiver at the client: {}, used {}, p99 ms {}\n", has_receiver ? "with" : "without",
                   control, used(results).text(), p99(results).text());
        EXPECT_GE(used(results).median, 90);
        if (has_receiver) {
            EXPECT_LT(p99(results).median, 3);
        }
    }
}

class Adoption : public ControlBench, public testing::WithParamInterface<std::size_t> {};
INSTANTIATE_TEST_SUITE_P(, Adoption, testing::Range<std::size_t>(0, hazards().size()),
                         [](const auto& each) { return hazards()[each.param].name; });

TEST_P(Adoption, CostsAConnectionLittle)
{
    const Hazard hazard = hazards()[GetParam()];
    const LabSender shared(pricemark("")[0], {"--adopt"});
    Interrupts interrupts;
    for (const char* control : {"cubic", "bbr"}) {
        const auto figure = [&](bool adopts) {
            const auto run = [&](unsigned number) {
                Experiment experiment = hazard.on(control, adopts);
                experiment.network.loss_seed = number; // a run has too few losses for its luck to even out
                return run_experiment(experiment, shared, interrupts);
            };
            return Spread::of(repeat(runs, run), [&](const ExperimentResult& result) { return hazard.figure(result); });
        };
        const Spread adopted = figure(true);
        const Spread alone = figure(false);
        const double ratio = hazard.ratio(adopted.median, alone.median);
        fmt::print("{}, on a host with {}: {} with --adopt, and {} without: {:.2f}\n", hazard.name, control,
                   adopted.text(), alone.text(), ratio);
        std::fflush(stdout);
        EXPECT_GE(ratio, hazard.least_ratio()) << control;
    }
}

} // namespace
} // namespace pricemark::test
