// --adopt in virtual time, beside the same connection without it. `make bench-control` runs the same with real TCP.
#include "tests/support/adoption.h"

#include "lab/model/loop.h"
#include "lab/statistics.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

double ratio_in(const Hazard& hazard, const char* control, std::uint64_t seed)
{
    return hazard.ratio(hazard.figure(model_experiment(hazard.on(control, true), seed)),
                        hazard.figure(model_experiment(hazard.on(control, false), seed)));
}

TEST(Adoption, CostsLittleInEachKindOfTroubleAndInRandomNetworksOfIt)
{
    constexpr unsigned seeds = 9;
    const std::vector<Hazard> kinds = hazards();
    for (const char* control : {"cubic", "bbr"})
        for (std::size_t kind = 0; kind < kinds.size(); kind++) {
            std::vector<double> fixed;
            std::vector<double> random;
            for (unsigned seed = 0; seed < seeds; seed++) {
                fixed.push_back(ratio_in(kinds[kind], control, seed));
                random.push_back(ratio_in(random_hazard(seed * kinds.size() + kind), control, seed));
            }
            EXPECT_GE(quantile_of(fixed, 0.5), kinds[kind].least_ratio()) << kinds[kind].name << ", " << control;
            EXPECT_GE(quantile_of(random, 0.5), kinds[kind].least_ratio()) << kinds[kind].name << ", " << control;
        }
}

// Or never adopting would pass the test above.
TEST(Adoption, EmptiesTheQueueOfFlowsThatJoinOneByOne)
{
    for (const char* control : {"cubic", "bbr"})
        for (const unsigned count : {1U, 4U, 16U}) {
            Experiment network = {.flows = {}, .network = {.has_signals = true}, .warm_up = 5s + count * 500ms};
            for (unsigned flow = 0; flow < count; flow++)
                network.flows.push_back({.control = control, .start = flow * 500ms, .is_adoptable = true});
            const ExperimentResult::Link link = model_experiment(network, count).links[0];
            EXPECT_NEAR(link.utilisation, 0.95, 0.01) << count << " of " << control;
            EXPECT_LT(link.p99_queue, 3ms) << count << " of " << control;
        }
}

TEST(Adoption, AnAgentThatGoesOnAfterAFreezeLeavesAFlowOverHalfItsRate)
{
    for (const Seconds time : {2s, 10s})
        for (const char* control : {"cubic", "bbr", "pricemark"}) {
            const Experiment network = {.flows = {{.control = control, .is_adoptable = control[0] != 'p'}},
                                        .network = {.has_signals = true},
                                        .frozen = {5s, 5s + time},
                                        .warm_up = 5s + time};
            const ExperimentResult result = model_experiment(network, 1);
            for (Seconds from = 5s; from < 10s + time; from += 100ms)
                EXPECT_GT(result.rate_between(0, from, from + 500ms).bits_per_second, 25e6) << control << from.count();
            EXPECT_LT(result.links[0].median_queue, 1ms) << control;
        }
}

TEST(Tokens, ThatAShaperHasSavedAreRoomAndAFlowThatUsesThemUpStillHasNoQueue)
{
    Experiment network = {.flows = {{.answers = {1'000'000}}},
                          .network = {.links = {BitRate{10e6}}, .has_signals = true, .bucket = 2U << 20}};
    const auto answer_time = [&](const char* control) {
        network.flows[0].control = control;
        return quantile_of(model_experiment(network, 1).answer_seconds, 0.5);
    };
    EXPECT_LT(answer_time("pricemark"), 1.25 * answer_time("cubic"));
    network.flows = {{}};
    const ExperimentResult::Link link = model_experiment(network, 1).links[0];
    EXPECT_GT(link.utilisation, 0.94);
    EXPECT_LT(link.p99_queue, 3ms);
}

} // namespace
} // namespace pricemark::test
