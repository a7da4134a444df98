// Links that drop or queue for good, though they have room.
#include "tests/support/control_bench.h"

namespace pricemark::test {
namespace {

class Crowded : public ControlBench {
protected:
    /// The first flow is cubic and then ours, for a minute each.
    void compare_with_cubic(const std::string& title, Experiment experiment)
    {
        experiment.duration = 60s;
        double of_cubic = 0;
        for (const Contender& each : {Contender{"cubic"}, ours[1]}) {
            Experiment own = experiment;
            own.flows[0].control = each.control;
            own.network = each.on(experiment.network);
            const Results results = measure(each.name() + ", " + title, own);
            const Spread rate = Spread::of(
                results, [](const ExperimentResult& result) { return result.rates[0].bits_per_second / 1e6; });
            const Spread worst = Spread::of(results, [&](const ExperimentResult& result) {
                double least = INFINITY;
                for (Seconds from = own.warm_up; from + 3s < own.warm_up + own.duration; from += 500ms)
                    least = std::min(least, result.rate_between(0, from, from + 3s).bits_per_second / 1e6);
                return least;
            });
            fmt::print("  {} Mbit/s, and {} in its worst 3 s\n", rate.text(), worst.text());
            of_cubic = each.is_ours() ? of_cubic : rate.median;
            EXPECT_GE(rate.median, 0.9 * of_cubic);
            EXPECT_GE(worst.median, 0.5 * of_cubic);
        }
    }
};

TEST_F(Crowded, ByBurstsThatOverflowAShortBuffer)
{
    compare_with_cubic("beside bursts",
                       {.flows = {{.source = {20ms}}}, .network = {.buffer = 20ms}, .burst_bytes = 150e3});
}

TEST_F(Crowded, ByAnotherClassWhenFiltersChooseThem)
{
    compare_with_cubic("beside a full class",
                       {.flows = {{}, {.control = "cubic", .source = {.host = 1}, .dscp = second_route_dscp}},
                        .network = {.links = {BitRate{40e6}}, .shaper = Shaper::htb, .second_class = BitRate{10e6}}});
}

} // namespace
} // namespace pricemark::test
