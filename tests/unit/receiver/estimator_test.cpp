#include <cmath>

#include "tests/support/simulation.h"

namespace pricemark::test {
namespace {

/// The ratio of our MSE to the paper's on the same prices and probes, with either kind of probe order.
void expect_mse_ratio_below(double most, const std::string& flags)
{
    for (const char* ids : {"random", "sequential"}) {
        const auto mse = [&](const char* estimator) {
            return simulate(fmt::format("{} --ids {} --estimator {}", flags, ids, estimator)).back().squared.mean;
        };
        const double ratio = mse("adaptive") / mse("paper");
        fmt::print("{:.3f}  {} --ids {}\n", ratio, flags, ids);
        EXPECT_LE(ratio, most) << flags << " --ids " << ids;
    }
}

TEST(DmtmEstimator, BeatsThePapersOnAFixedPrice)
{
    for (const int packets : {10, 100, 1000})
        expect_mse_ratio_below(0.35, fmt::format("--at {} --trials 4000", packets));
}

TEST(DmtmEstimator, BeatsThePapersOnRampsFromTheirFirstPacket)
{
    for (const double delta : {1e-5, -1e-5, 1e-4, -1e-4, 4e-4, -4e-4, 1e-3, -1e-3})
        expect_mse_ratio_below(
            0.35, fmt::format("--process ramp --delta {} --price {} --packets {:.0f} --warm-up 0 --trials {:.0f}",
                              delta, int(delta < 0), 1 / std::abs(delta), 1e6 * std::abs(delta)));
}

TEST(DmtmEstimator, IsNoWorseOnSteps)
{
    for (const char* steps : {"--period 200", "--period 200 --delta 0.1", "--period 1000 --delta 0.01", "--period 20"})
        expect_mse_ratio_below(1, fmt::format("--process step {} --packets 10000 --trials 100", steps));
}

TEST(DmtmEstimator, IsNoWorseOnDriftlessWalks)
{
    for (const double delta : {1e-4, 1e-3, 1e-2, 5e-2})
        expect_mse_ratio_below(1, fmt::format("--process walk --delta {} --packets 20000 --trials 50", delta));
}

TEST(DmtmEstimator, ReturnsToItsOldPrecisionAfterAWrongMark)
{
    const auto table = ProbeTable::built_in("golden").thresholds;
    const auto error_after = [&](bool as_paper, unsigned wrong_threshold) {
        pm_tracker estimator{};
        pm_start_tracker(&estimator, table[0] < 20000);
        for (unsigned id = 0; id < 2020; id++) {
            if (id == 2000)
                pm_track(&estimator, wrong_threshold, wrong_threshold >= 20000, as_paper);
            pm_track(&estimator, table[id], table[id] < 20000, as_paper);
        }
        return std::abs(pm_tracked_price(&estimator) / 4096.0 - 20000) / 65536;
    };
    for (const unsigned wrong : {100, 12000, 30000, 60000}) {
        EXPECT_LT(error_after(false, wrong), 0.0005) << wrong;
        EXPECT_GT(error_after(true, wrong), 0.005) << wrong;
    }
}

TEST(Bounds, HoldAFixedPrice95TimesIn100ForEverySchemeAndBurst)
{
    for (const Scheme& scheme : schemes)
        for (const char* traffic : {"", "--burst 10 --loss 0.1", "--burst 45", "--burst 45 --price 0.02"}) {
            if (scheme.mark == PM_ECT0)
                continue; // a dual differs only in its codepoints, which the model does not have
            double least = 1;
            for (const Errors& row : simulate(fmt::format(
                     "--scheme {} --links 3 {} --at 10 100 300 1000 3000 10000 --trials 600", scheme.name, traffic)))
                least = std::min(least, row.covered.mean);
            fmt::print("{:.3f}  {} {}\n", least, scheme.name, traffic);
            EXPECT_GE(least, 0.95) << scheme.name << " " << traffic;
        }
}

TEST(Bounds, MostlyHoldAMovingPrice)
{
    for (const char* scheme : {"dmtm", "ram"})
        for (const char* process : {"walk --delta 0.001", "step --delta 0.2 --period 20000"}) {
            const double covered =
                simulate(fmt::format("--scheme {} --process {} --packets 100000 --trials 20", scheme, process))
                    .back()
                    .covered.mean;
            fmt::print("{:.3f}  {} {}\n", covered, scheme, process);
            EXPECT_GE(covered, 0.8) << scheme << " " << process;
        }
}

TEST(Bounds, AreNotNeedlesslyWide)
{
    // Against 2.3 standard errors each way, for marks worth 3 that come in bursts.
    for (const int burst : {1, 45}) {
        const auto settings =
            settings_from<MarkingSimSettings>(fmt::format("--scheme ram --price 0.2 0.7 0.4 --burst {}", burst));
        Trial trial(settings.model, 0);
        while (trial.sent() < 100'000)
            trial.send_packet();
        EXPECT_LT(trial.estimate().upper - trial.estimate().lower, 1.5 * 4.6 * std::sqrt(1.3 * 1.7 * burst / 1e5));
    }
}

TEST(RamEstimator, GrowsItsWindowOnAFixedPriceAndDropsItAfterAStep)
{
    // A plain mean of 200,000 marks has an MSE of 0.25 / 200,000.
    EXPECT_LT(simulate("--scheme ram --price 0.5 --at 200000 --trials 100").back().squared.mean, 3 * 0.25 / 200000);
    const std::string step =
        "--scheme ram --price 0.5 --process step --delta 0.2 --period 100000 --at 103000 --warm-up 102999 --trials 100";
    const Errors after = simulate(step).front();
    EXPECT_LT(after.absolute.mean, 0.03);
    EXPECT_GE(after.covered.mean, 0.8);
    EXPECT_GT(simulate(step + " --estimator paper").front().absolute.mean, 0.15);
}

TEST(Sim, FollowsATraceAndPrintsEveryFormat)
{
    const Scratch scratch;
    const std::string flags =
        "sim --trials 5 --at 500 1000 --trace " + scratch.write("trace.csv", "Packet;Price\r\n0;0,25\r\n500;0,75\r\n");
    const Outcome csv = run(unprivileged(pricemark(flags + " --csv")));
    EXPECT_THAT(csv.output,
                AllOf(HasSubstr("packets,truth,estimate"), HasSubstr("\n500,0.25,0.2"), HasSubstr("\n1000,0.75,0.7")))
        << csv.errors;
    EXPECT_THAT(run(pricemark(flags + " --json")).output, HasSubstr("\"truth\": 0.75"));
    EXPECT_EQ(run(pricemark(flags)).output, run(pricemark(flags)).output);
    EXPECT_NE(run(pricemark(flags)).output, run(pricemark(flags + " --seed 2")).output);
    EXPECT_THAT(run(pricemark("sim --packets 1000000000")).errors, HasSubstr("Lower --trials"));
}

} // namespace
} // namespace pricemark::test
