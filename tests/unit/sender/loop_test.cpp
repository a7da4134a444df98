// The whole loop in virtual time: the real law, marks, receiver and sender. `make bench-control` compares it with TCP.
#include "bpf/steering_constants.h"
#include "lab/statistics.h"
#include "tests/support/basics.h"
#include "tests/support/networks.h"

namespace pricemark::test {
namespace {

using Link = ExperimentResult::Link;

class ModelLoop : public testing::Test {
protected:
    void run(const std::function<Experiment(unsigned)>& of_seed, unsigned seeds = 9)
    {
        results.clear();
        for (unsigned seed = 0; seed < seeds; seed++)
            results.push_back(model_experiment(of_seed(seed), seed));
    }

    /// With --signals all.
    void run(Experiment experiment)
    {
        experiment.network.has_signals = true;
        run([&](unsigned) { return experiment; });
    }

    [[nodiscard]] double median(const std::function<double(const ExperimentResult&)>& figure) const
    {
        std::vector<double> values;
        std::ranges::transform(results, std::back_inserter(values), figure);
        return quantile_of(values, 0.5);
    }

    [[nodiscard]] double used() const
    {
        return median([](const ExperimentResult& each) { return each.links[0].utilisation; });
    }

    [[nodiscard]] double queue_in_ms(Seconds Link::*figure) const
    {
        return median([&](const ExperimentResult& each) { return each.links[0].*figure / 1ms; });
    }

    std::vector<ExperimentResult> results;
};

TEST_F(ModelLoop, TheSameSeedGivesTheSameRun)
{
    const Experiment network = random_network(1);
    EXPECT_EQ(model_experiment(network, 1).rates, model_experiment(network, 1).rates);
    EXPECT_NE(model_experiment(network, 1).rates, model_experiment(network, 2).rates);
}

/// `make test-accuracy` runs 1,000.
TEST(RandomNetworks, StarveNoFlowAndSettleOnceTheyStopChanging)
{
    for (unsigned seed = 0; seed < 200; seed++)
        expect_fair_and_settled(seed);
    for (const unsigned hard : {321, 462, 663, 964})
        expect_fair_and_settled(hard);
}

TEST_F(ModelLoop, ASteadyLinkIsNearlyFullAndHasNoQueue)
{
    for (const auto& [count, round_trip] : {std::pair{1U, 10ms}, {16U, 0ms}, {4U, 100ms}, {4U, 600ms}}) {
        run({.flows = std::vector<FlowPlan>(count, {.source = {round_trip}}), .warm_up = 4s + 40 * round_trip});
        EXPECT_NEAR(used(), 0.95, 0.01) << count << " flows, " << round_trip.count() << " ms";
        EXPECT_LT(queue_in_ms(&Link::p99_queue), 2) << count << " flows, " << round_trip.count() << " ms";
    }
}

TEST_F(ModelLoop, ALongPathFillsInSlowStartThoughBurstsQueuedBeforeThePriceCame)
{
    for (const unsigned count : {1U, 4U, 8U}) {
        run({.flows = std::vector<FlowPlan>(count, {.source = {600ms}}), .warm_up = 22s, .duration = 12s});
        const auto payload_at_first = [&](const ExperimentResult& each) {
            double sum = 0;
            for (unsigned flow = 0; flow < count; flow++)
                sum += each.rate_between(flow, 7s, 12s).bits_per_second;
            return sum;
        };
        EXPECT_GT(median(payload_at_first), 0.75 * 50e6) << count << " flows";
        EXPECT_NEAR(used(), 0.95, 0.01) << count << " flows";
        EXPECT_LT(queue_in_ms(&Link::p99_queue), 2) << count << " flows";
    }
}

// With no signals to pool their probes, many flows each hear the price late, which adds to the path's own delay.
TEST_F(ModelLoop, ManyFlowsOnALongPathStopSwinging)
{
    for (const auto& [count, round_trip] : {std::pair{32U, 300ms}, {32U, 600ms}, {16U, 700ms}}) {
        Experiment network = {.flows = std::vector<FlowPlan>(count, {.source = {round_trip}}),
                              .warm_up = 4s + 30 * round_trip,
                              .duration = 12s};
        run([&](unsigned) { return network; });
        EXPECT_NEAR(used(), 0.95, 0.01) << count << " flows, " << round_trip.count() << " ms";
        EXPECT_LT(queue_in_ms(&Link::p99_queue), 2) << count << " flows, " << round_trip.count() << " ms";
    }
}

TEST_F(ModelLoop, BesideCubicAFlowHasNearlyARivalsRate)
{
    for (const unsigned rivals : {1U, 4U}) {
        run(beside_rivals("pricemark", rivals, "cubic"));
        EXPECT_THAT(median([](const ExperimentResult& each) { return ratio_to_rivals(each, 5s, rivals_leave); }),
                    AllOf(testing::Gt(0.7), testing::Lt(1.4)));
        const auto is_short = [](const ExperimentResult::Moment& moment) { return moment.queue < 5ms; };
        EXPECT_LT(median([&](const ExperimentResult& each) { return each.time_until(rivals_leave, is_short).count(); }),
                  0.5);
    }
}

TEST_F(ModelLoop, APriceThatIsNotItsBottlenecksGivesAFlowNoAdvantage)
{
    Experiment network = {.flows = {{.last_link = 1}, {"cubic", {.host = 1}, 1, 2s}},
                          .network = {.links = {BitRate{100e6}, BitRate{20e6}}, .agents = 1},
                          .duration = 40s};
    const auto ratio = [](const ExperimentResult& each) { return ratio_to_rivals(each, 5s, 45s); };
    run(network);
    const double of_ours = median(ratio);
    network.flows[0].control = "cubic";
    run(network);
    EXPECT_LT(of_ours, 1.25 * median(ratio));
}

TEST_F(ModelLoop, ARadioLinkIsWellUsedAndItsQueueShort)
{
    run([](unsigned seed) { return radio_link("pricemark", seed); }, 31);
    EXPECT_GT(used(), 0.85);
    EXPECT_LT(queue_in_ms(&Link::median_queue), 5);
    EXPECT_LT(queue_in_ms(&Link::p95_queue), 60);
    const auto is_ill_used = [](const ExperimentResult& each) { return each.links[0].utilisation < 0.85; };
    EXPECT_LE(std::ranges::count_if(results, is_ill_used), 1) << "a share from an outage held flows back for seconds";
}

TEST_F(ModelLoop, ASearchDoesNotTakeJitterForAQueue)
{
    run([](unsigned seed) {
        Experiment network = radio_link("pricemark", seed);
        network.flows[0].jitter = 15ms;
        return network;
    });
    EXPECT_GT(used(), 0.72) << "which the price alone gives";
}

TEST_F(ModelLoop, ASearchEndsWhenTheRateStopsWandering)
{
    run([](unsigned seed) {
        Experiment network = radio_link("pricemark", seed);
        network.steps[65s] = {10e6};
        network.warm_up = 90s;
        network.duration = 10s;
        return network;
    });
    EXPECT_NEAR(used(), 0.95, 0.015);
    EXPECT_EQ(queue_in_ms(&Link::median_queue), 0) << "a search keeps some queued";
    EXPECT_LT(queue_in_ms(&Link::p99_queue), PM_QUEUE_TIME / 1000.0);
}

TEST_F(ModelLoop, ReorderingCostsNothing)
{
    run({.flows = {{.source = {20ms}, .reordering = 3ms}}});
    EXPECT_NEAR(used(), 0.95, 0.01);
    EXPECT_LT(queue_in_ms(&Link::p99_queue), 3);
}

TEST_F(ModelLoop, AFlowWhoseRouteGetsLongerHasItsShareAgainWithin5Seconds)
{
    run({.flows = {{.reroutes = {{5s, 80ms}}}, {}}, .warm_up = 10s, .duration = 25s});
    EXPECT_NEAR(used(), 0.95, 0.01);
    EXPECT_GT(median([](const ExperimentResult& each) { return ratio_to_rivals(each, 10s, 12s); }), 0.85);
    EXPECT_GT(median([](const ExperimentResult& each) { return ratio_to_rivals(each, 28s, 35s); }), 0.97)
        << "its old least round trip no longer makes it yield";
}

} // namespace
} // namespace pricemark::test
