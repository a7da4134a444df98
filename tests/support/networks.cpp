#include "tests/support/networks.h"

#include <gtest/gtest.h>

#include "lab/sim/price_process.h"

namespace pricemark::test {
namespace {

BitRate least_rate(const Experiment& experiment)
{
    BitRate least = experiment.network.links[0];
    for (const auto& [time, rate] : experiment.steps)
        least = std::min(least, rate);
    return least;
}

} // namespace

Experiment random_network(std::uint64_t seed)
{
    Random random(seed);
    const auto between = [&](double least, double most) { return least * std::pow(most / least, random.uniform()); };
    const auto sometimes = [&] { return random.uniform() < 0.3; };
    Experiment experiment = {.flows = {},
                             .network = {.links = {BitRate{between(5e6, 50e6)}},
                                         .buffer = between(20, 200) * 1ms,
                                         .has_signals = random.uniform() < 0.75},
                             .warm_up = last_change + 20s};
    for (unsigned left = 1 + random.bits() % 6; left > 0; left--)
        experiment.flows.push_back({.source = {between(2, 150) * 1ms}, .start = 10s * random.uniform()});
    if (sometimes())
        experiment.flows[0].reroutes[last_change * random.uniform()] = between(50, 200) * 1ms;
    for (unsigned left = sometimes() ? 1 + random.bits() % 4 : 0; left > 0; left--)
        experiment.flows.push_back({"cubic", {between(5, 100) * 1ms}, 0, 10s * random.uniform(), between(11, 25) * 1s});
    if (sometimes())
        experiment.steps[last_change * random.uniform()] = {between(5e6, 50e6)};
    if (sometimes()) {
        const BitRate least = least_rate(experiment);
        experiment.burst_bytes = least.bytes_in(experiment.network.buffer * between(0.5, 2));
        experiment.burst_period =
            std::max<Seconds>(between(0.3, 3) * 1s, 10 * least.time_to_send(experiment.burst_bytes));
    }
    return experiment;
}

Experiment radio_link(const std::string& control, std::uint64_t seed)
{
    return {.flows = {{control, {40ms}}},
            .network = {.links = {BitRate{5e6}}, .buffer = 500ms, .is_radio = true, .has_signals = true},
            .steps = wandering_rates(65s, seed),
            .duration = 60s};
}

Experiment beside_rivals(const std::string& control, unsigned count, const std::string& rival)
{
    Experiment experiment = {.flows = std::vector<FlowPlan>(count + 1, {rival, {.host = 1}, 0, 2s, rivals_leave}),
                             .duration = rivals_leave};
    experiment.flows[0] = {control};
    return experiment;
}

double ratio_to_rivals(const ExperimentResult& result, Seconds from, Seconds to)
{
    double others = 0;
    for (std::size_t i = 1; i < result.rates.size(); i++)
        others += result.rate_between(i, from, to).bits_per_second / double(result.rates.size() - 1);
    return result.rate_between(0, from, to).bits_per_second / others;
}

std::optional<Seconds> find_starving(const Experiment& experiment, const ExperimentResult& result, std::uint64_t seed)
{
    const Seconds span = experiment.network.has_signals &&
                                 least_rate(experiment).bits_per_second < 1.5e6 * double(experiment.flows.size())
                             ? 10s
                             : 5s;
    const Seconds end = experiment.warm_up + experiment.duration;
    std::optional<ExperimentResult> of_cubic;
    const auto is_excused = [&](std::size_t flow, Seconds from, BitRate rate) {
        Experiment plain = experiment;
        for (FlowPlan& plan : plain.flows)
            plan.control = "cubic";
        of_cubic = of_cubic ? of_cubic : model_experiment(plain, seed);
        return 2 * rate.bits_per_second >= of_cubic->rate_between(flow, from, from + span).bits_per_second;
    };
    for (Seconds from = 0s; from + span <= end; from += 500ms) {
        const auto runs = [&](const FlowPlan& plan) { return plan.start < from + span && plan.stop > from; };
        const auto lacks_room = [&](const ExperimentResult::Moment& moment) {
            return moment.time > from && moment.time <= from + span && moment.utilisation >= 0.98;
        };
        // A burst fills the link for a moment.
        if (double(std::ranges::count_if(result.timeline, lacks_room)) > span / 100ms / 4)
            continue;
        BitRate capacity = experiment.network.links[0];
        for (const auto& [time, rate] : experiment.steps)
            if (time < from + span)
                capacity = time <= from ? rate : std::min(capacity, rate);
        const double share = capacity.bits_per_second / double(std::ranges::count_if(experiment.flows, runs));
        for (std::size_t i = 0; i < experiment.flows.size(); i++) {
            const FlowPlan& plan = experiment.flows[i];
            BitRate best;
            for (Seconds time = from; time < from + span; time += 500ms)
                best = std::max(best, result.rate_between(i, time, time + 500ms));
            if (plan.control == "pricemark" && plan.start <= from && 2 * best.bits_per_second < share &&
                !is_excused(i, from, best))
                return from;
        }
    }
    return std::nullopt;
}

void expect_fair_and_settled(std::uint64_t seed)
{
    const Experiment network = random_network(seed);
    const ExperimentResult result = model_experiment(network, seed);
    EXPECT_EQ(find_starving(network, result, seed).value_or(-1s).count(), -1) << "seed " << seed;
    if (network.burst_bytes == 0) {
        EXPECT_GT(result.links[0].utilisation, 0.85) << "seed " << seed;
        EXPECT_LT(result.links[0].median_queue, 5ms) << "seed " << seed;
    }
}

} // namespace pricemark::test
