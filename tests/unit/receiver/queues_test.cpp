// Queues that come and go, in virtual time, against what their packets waited.
#include "tests/support/simulation.h"

namespace pricemark::test {
namespace {

using Reading = QueueingRun::Reading;
using Runs = std::vector<QueueingRun>;

template <typename Holds>
double share_of(const Runs& runs, Holds holds)
{
    return double(std::ranges::count_if(runs, holds)) / double(runs.size());
}

double share_inconsistent(const Runs& runs)
{
    double sum = 0;
    for (const QueueingRun& run : runs)
        sum += run.share([](const Reading& each) { return !each.estimate.has_bounds(); });
    return sum / double(runs.size());
}

/// As histogram_quantile has it.
double p99_of(const Histogram& histogram)
{
    double left = 0.99 * std::reduce(histogram.probes.begin(), histogram.probes.end());
    std::size_t bucket = 0;
    for (; bucket + 1 < Histogram::bounds.size() && left > histogram.probes[bucket]; bucket++)
        left -= histogram.probes[bucket];
    return 0.1 * std::lerp(bucket > 0 ? Histogram::bounds[bucket - 1] : 0, Histogram::bounds[bucket],
                           std::min(left / histogram.probes[bucket], 1.0));
}

void expect_right(const std::string& flags, const std::string& mapping = "", int count = 10)
{
    const Runs runs = simulate_queues(fmt::format("--runs {} --queue {} {}", count, flags, mapping));
    const auto shared = settings_from<SharedSettings>(mapping);
    const auto mean_is_right = [](const auto& run) { return is_near(run.shown.mean, run.truth.mean, 0.15, 0.3ms); };
    const auto tail_is_right = [](const auto& run) {
        return is_near(run.shown.values.back(), run.truth.values.back(), 0.25, 2ms);
    };
    const auto histogram_is_right = [](const auto& run) {
        return is_near(p99_of(run.histogram), run.truth.values.back(), 0.25, 2ms);
    };
    const auto price_is_right = [&](const auto& run) {
        return is_near(run.mean_shown(shared), run.truth.mean, 0.25, 1ms);
    };
    EXPECT_GE(share_of(runs, mean_is_right), 0.9) << flags;
    EXPECT_GE(share_of(runs, tail_is_right), 0.9) << flags;
    EXPECT_GE(share_of(runs, histogram_is_right), 0.9) << flags;
    EXPECT_GE(share_of(runs, price_is_right), 0.9) << flags;
    EXPECT_LT(share_inconsistent(runs), 0.001) << flags;
    EXPECT_EQ(share_of(runs, &QueueingRun::has_misnamed), 0) << flags;
}

TEST(BurstyQueues, GiveTheMeanTheTailAndThePrice)
{
    for (const char* signals : {"", "--signals all"})
        for (const int burst : {5, 20, 45, 90})
            for (const double duty : {0.05, 0.15, 0.5})
                expect_right(fmt::format("{}ms/{:.0f}ms {}", burst, burst / duty, signals));
}

TEST(BurstyQueues, AreReadRightWhateverCarriesTheMarks)
{
    for (const char* signals : {"", "--signals all"})
        for (const char* traffic : {"--ids random", "--burst 10", "--traffic streams --flows 8", "--traffic requests"})
            expect_right(fmt::format("45ms/400ms {} {}", traffic, signals));
    expect_right("45ms/400ms --traffic batches --burst 10");
    // Its shown price misses in about 1 run in 18, which 10 runs cannot tell from 1 in 10.
    expect_right("45ms/400ms --traffic batches --burst 10 --signals all", "", 30);
    expect_right("45ms/400ms", "--mapping logarithmic");
}

TEST(BurstyQueues, ThatAreHeldOrStandOnAnotherAreReadRight)
{
    for (const char* queue : {"20ms/1s/100ms", "60ms/2s/900ms", "80ms/8s/2s", "10ms+45ms/400ms", "26ms"})
        expect_right(queue);
}

TEST(BurstyQueues, AreNamedWithin15SecondsAlsoBesideALesserLink)
{
    for (const char* queues :
         {"45ms/400ms", "45ms/400ms 1.8ms", "3ms 90ms/600ms", "22ms/300ms 45ms/400ms", "90ms/1800ms"}) {
        const Runs runs = simulate_queues(fmt::format("--signals all --length 15s --runs 20 --queue {}", queues));
        EXPECT_GE(share_of(runs, [](const auto& run) { return run.first_name().has_value(); }), 0.9) << queues;
        EXPECT_EQ(share_of(runs, &QueueingRun::has_misnamed), 0) << queues;
    }
}

TEST(BurstyQueues, AreNotNamedBesideASteadyLinkThatCausesMoreWaiting)
{
    const Runs runs = simulate_queues("--signals all --length 15s --queue 10ms 90ms/1800ms");
    EXPECT_EQ(share_of(runs, &QueueingRun::has_misnamed), 0);
    EXPECT_EQ(share_of(runs, [](const auto& run) { return run.first_name().has_value(); }), 1);
}

TEST(BurstyQueues, BeyondTheFullScaleSayHowOftenThatIs)
{
    for (const QueueingRun& run : simulate_queues("--queue 200ms/2s/400ms --runs 3")) {
        EXPECT_NEAR(run.shown.saturated.value_or(0), 0.5 / 2, 0.025);
        EXPECT_EQ(run.shown.values.back(), 0.1);
    }
}

TEST(BurstyQueues, UnderSumsGiveTheMeanAlone)
{
    for (const QueueingRun& run : simulate_queues("--scheme ram --queue 45ms/200ms 10ms --runs 3")) {
        EXPECT_TRUE(is_near(run.shown.mean, run.truth.mean, 0.15, 0s)) << run.shown.json();
        EXPECT_THAT(run.shown.values, testing::Each(std::nullopt));
    }
}

TEST(SparseTraffic, IsNeverTakenForFalseMarks)
{
    for (const char* signals : {"", "--signals all"})
        for (const char* queue :
             {"80ms/8s/2s", "200ms/8s/2s", "5ms/100ms", "45ms/400ms", "90ms/1800ms", "90ms/180ms", "90ms/400ms/100ms"})
            EXPECT_LT(share_inconsistent(simulate_queues(
                          fmt::format("--traffic requests --sends 15 --runs 20 --queue {} {}", queue, signals))),
                      0.001)
                << queue << signals;
}

TEST(SparseTraffic, OfAnApiBesideABackupShowsTheTail)
{
    for (const QueueingRun& run : simulate_queues("--traffic requests --sends 60 --queue 80ms/8s/2s"))
        EXPECT_TRUE(is_near(run.shown.values.back(), run.truth.values.back(), 0.35, 0s)) << run.shown.json();
}

TEST(SparseTraffic, OfFiveDownloadsHasAPriceSoonAndKeepsIt)
{
    for (const QueueingRun& run :
         simulate_queues("--signals all --traffic streams --flows 5 --sends 25 --queue 26ms")) {
        const Seconds first = run.first_price().value_or(99s);
        EXPECT_LE(first, 10s);
        EXPECT_GE(run.share([](const Reading& each) { return each.estimate.has_price(); }, first), 0.9);
    }
}

TEST(SparseTraffic, LeavesOutThePercentilesThatItCannotSupport)
{
    const Distribution shown = simulate_queues("--traffic streams --sends 5 --queue 26ms --runs 1")[0].shown;
    EXPECT_NEAR(shown.values[0].value_or(0), 0.026, 0.002);
    EXPECT_EQ(shown.values.back(), std::nullopt);
}

} // namespace
} // namespace pricemark::test
