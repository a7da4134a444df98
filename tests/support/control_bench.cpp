#include "tests/support/control_bench.h"

#include "lab/model/loop.h"

namespace pricemark::test {

std::string Spread::text(int decimals) const
{
    return fmt::format("{0:.{3}f} ({1:.{3}f} to {2:.{3}f})", median, least, most, decimals);
}

Network Contender::on(Network network) const
{
    network.has_signals = has_signals;
    network.agents = is_ours() ? network.agents : 0;
    return network;
}

std::vector<Contender> contenders()
{
    if (std::getenv("ONLY_PRICEMARK") != nullptr)
        return {ours[0], ours[1]};
    return {{"cubic"}, {"bbr"}, ours[0], ours[1]};
}

Spread ControlBench::used(const Results& results, std::size_t link)
{
    return Spread::of(results, [&](const ExperimentResult& each) { return 100 * each.links[link].utilisation; });
}

Spread ControlBench::worst(const Results& results, std::size_t link)
{
    return Spread::of(results, [&](const ExperimentResult& each) { return each.links[link].worst_queue / 1ms; });
}

Spread ControlBench::p99(const Results& results, std::size_t link)
{
    return Spread::of(results, [&](const ExperimentResult& each) { return each.links[link].p99_queue / 1ms; });
}

ControlBench::Results ControlBench::measure(const std::string& title, const Experiment& experiment, unsigned at_once)
{
    return measure(
        title, [&](unsigned) { return experiment; }, at_once);
}

ControlBench::Results ControlBench::measure(const std::string& title, const std::function<Experiment(unsigned)>& of_run,
                                            unsigned at_once)
{
    const LabSender& shared = sender_ ? *sender_ : sender_.emplace(pricemark("")[0]);
    const auto print = [](const std::string& name, const Results& results, std::size_t link) {
        fmt::print("{:<44} used {:<22} p99 ms {:<24} worst 1% {:<24} lost {:<18} Jain {}\n", name,
                   used(results, link).text(), p99(results, link).text(), worst(results, link).text(),
                   Spread::of(results, [&](const ExperimentResult& each) { return each.links[link].drops; }).text(0),
                   Spread::of(results, &ExperimentResult::jain_index).text(3));
    };
    Results results = repeat(at_once, [&](unsigned run) { return run_experiment(of_run(run), shared, interrupts_); });
    for (std::size_t link = 0; link < results[0].links.size(); link++)
        print(link == 0 ? title : "  second route", results, link);
    if (const Experiment first = of_run(0); has_model(first)) {
        const Results modelled = repeat(2, [&](unsigned run) { return model_experiment(of_run(run), run); });
        print("  in virtual time", modelled, 0);
        // Which packets a burst costs a flow depends on microseconds, which the model does not claim to have right.
        // Its bbr is only a sketch.
        if (first.burst_bytes == 0 && first.flows[0].control == "pricemark" && first.flows.back().control != "bbr") {
            EXPECT_NEAR(used(modelled).median, used(results).median, 5) << title;
            const double real = worst(results).median;
            EXPECT_NEAR(worst(modelled).median, real, std::max(5.0, real / 2)) << title;
        }
    }
    std::fflush(stdout);
    return results;
}

} // namespace pricemark::test
