// The published results, from the source that the kernel runs.
#include <cmath>

#include "tests/support/simulation.h"

namespace pricemark::test {
namespace {

Errors with_paper_estimator(const std::string& flags)
{
    return simulate(flags + " --estimator paper").back();
}

TEST(RamPaper, RamHasAnMseOfOneSixthOverN)
{
    EXPECT_TRUE(agrees(with_paper_estimator("--scheme ram --at 100 --trials 40000").squared, 1.0 / 6 / 100));
}

TEST(RamPaper, RemAtItsBestBaseHasAnMseOf0_5469OverN)
{
    // Theorem 5 is for large N. Capping the estimate at 1 takes about 2 / sqrt(N) off, which is 3% here.
    EXPECT_TRUE(
        agrees(with_paper_estimator("--scheme rem --phi 8.577 --at 4000 --trials 20000").squared, 0.5469 / 4000, 0.03));
}

TEST(RamPaper, StretchedRemFollowsFormula91)
{
    for (const double psi : {2.0, 20.0}) {
        const double integral = (psi - 2 * std::log(psi) - 1 / psi) / (2 * std::pow(std::log(psi), 3));
        EXPECT_TRUE(agrees(
            with_paper_estimator(fmt::format("--scheme stretched-rem --phi {} --at 500 --trials 20000", psi)).squared,
            integral / 500));
    }
}

TEST(RamPaper, StretchedRemAddsAlongAPath)
{
    EXPECT_TRUE(agrees(
        with_paper_estimator("--scheme stretched-rem --price 0.2 0.7 0.4 --at 10000 --trials 300").estimate, 1.3));
}

TEST(RamPaper, TtlRamIsUnbiased)
{
    for (const auto& [omega, ttl] : {std::pair{255, 255}, {255, 60}, {64, 60}})
        EXPECT_TRUE(
            agrees(with_paper_estimator(
                       fmt::format("--scheme ram --links 10 --price 0.5 --omega {} --ttl {} --at 2000 --trials 1000",
                                   omega, ttl))
                       .estimate,
                   5));
}

TEST(DmtmPaper, RandomProbesHaveAMeanErrorOfOneOverKPlusTwo)
{
    for (const Errors& row : simulate("--estimator paper --ids random --at 1 10 100 1000 --trials 20000"))
        EXPECT_TRUE(agrees(row.absolute, 1.0 / double(row.packets + 2)));
}

TEST(DmtmPaper, BitReversedCountingFollows6_8And9)
{
    for (const Errors& row :
         simulate("--estimator paper --table bit-reverse --ids from-one --at 1 3 5 15 23 100 255 --trials 20000")) {
        const auto big_k = double(std::bit_floor(row.packets + 1));
        const double delta = double(row.packets) + 1 - big_k;
        EXPECT_LE(row.worst, 1 / big_k + 1.0 / 65536);
        EXPECT_GT(row.worst, 0.98 / big_k);
        EXPECT_TRUE(agrees(row.absolute, (1 - delta / (2 * big_k)) / (2 * big_k)));
        EXPECT_TRUE(agrees(row.squared, (1 - 3 * delta / (4 * big_k)) / (3 * big_k * big_k)));
    }
}

TEST(DmtmPaper, ARandomStartKeepsWithinTwoOverK)
{
    for (const Errors& row : simulate("--estimator paper --table bit-reverse --at 3 7 16 31 100 255 --trials 20000")) {
        const auto big_k = double(std::bit_floor(row.packets + 1));
        EXPECT_LE(row.worst, 2 / big_k + 1.0 / 65536);
        EXPECT_GT(row.worst, 1 / big_k) << "the start was not random";
    }
}

/// The theorems take the error just before a probe and we take it just after, which is lower by about
/// 1.25 * sqrt(delta) of itself.
double after_probe(double delta)
{
    return 1.3 * std::sqrt(delta);
}

TEST(DmtmPaper, ARampHasAnMseOfTwoDelta)
{
    for (const double delta : {1e-5, 1e-4, 1e-3}) {
        const auto flags =
            fmt::format("--ids random --process ramp --price 0 --delta {} --packets {:.0f} --trials {:.0f}", delta,
                        1 / delta, 1e4 * std::sqrt(delta));
        EXPECT_TRUE(agrees(with_paper_estimator(flags).squared, 2 * delta, after_probe(delta)));
    }
}

TEST(AdpmPaper, AWalkHasAnMseOfTwoMuDeltaAndARayleighError)
{
    constexpr double delta = 1e-4;
    for (const double mu : {0.5, -0.25}) {
        const std::string flags = fmt::format(
            "--ids random --process walk --delta {} --drift {} --price {} --at 2000 --warm-up 1999 --trials 8000",
            delta, mu, mu > 0 ? 0.3 : 0.7);
        const Errors row = simulate(flags + " --estimator paper").front();
        const double sigma = std::sqrt(std::abs(mu) * delta);
        // The walk's own variance adds a term of relative order sqrt(delta) / |mu|^1.5, which the limit drops.
        const double approximation = 0.5 * std::sqrt(delta) / std::pow(std::abs(mu), 1.5);
        EXPECT_TRUE(agrees(row.squared, 2 * sigma * sigma, approximation));
        // A Rayleigh distribution's mean, and its 99th percentile, whose standard error is 0.33 sigma / sqrt(n / 100).
        EXPECT_TRUE(agrees(row.absolute, sigma * std::sqrt(std::numbers::pi / 2), approximation));
        EXPECT_TRUE(
            agrees({row.p99, 0.33 * sigma / std::sqrt(80)}, sigma * std::sqrt(-2 * std::log(0.01)), approximation));
        EXPECT_GT((row.truth.mean - row.estimate.mean) * mu, 0) << "the estimate should lag";
    }
}

TEST(DmtmPaper, BaseTwoMarkingHasAQuantisationFloor)
{
    for (const int bits : {3, 6})
        EXPECT_TRUE(agrees(
            with_paper_estimator(fmt::format("--scheme base-two --bits {} --links 10 --at 600 --trials 5000", bits))
                .squared,
            10 * std::pow(2, -2 * bits) / 12));
}

TEST(DmtmPaper, FourCodepointsProbeThreeTimesAsOften)
{
    EXPECT_TRUE(agrees(with_paper_estimator("--variant four-symmetric --ids random --at 200 --trials 10000").absolute,
                       1.0 / 600, 0.01));
    EXPECT_TRUE(agrees(with_paper_estimator("--variant four-compatible --ids random --at 200 --trials 10000").absolute,
                       1.0 / 600, 0.01));
}

TEST(DmtmPaper, TheStatelessTunnelRuleLosesTheProbesNearestThePrice)
{
    // A threshold at distance x survives with probability x, so the error is Rayleigh with sigma^2 = 1 / k.
    EXPECT_TRUE(agrees(
        with_paper_estimator("--variant stateless-tunnel --ids random --price 0.5 --at 1000 --trials 5000").squared,
        2.0 / 1000));
}

} // namespace
} // namespace pricemark::test
