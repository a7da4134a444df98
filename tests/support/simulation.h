#pragma once

#include "lab/sim/queueing_settings.h"
#include "lab/sim/settings.h"
#include "tests/support/basics.h"

namespace pricemark::test {

/// The rows that `pricemark sim` gives for these flags. The seed is fixed.
inline std::vector<Errors> simulate(const std::string& flags)
{
    const auto settings = settings_from<MarkingSimSettings>(flags);
    return measure(settings.model, settings.measuring);
}

/// The runs of `pricemark sim --queue` with these flags, from fixed seeds.
inline std::vector<QueueingRun> simulate_queues(const std::string& flags)
{
    struct Both {
        MarkingSimSettings marking;
        QueueingSimSettings queueing;

        void declare(Options& options)
        {
            marking.declare(options);
            queueing.declare(options);
        }
        void finish()
        {
            marking.finish();
            queueing.finish(marking.model);
        }
    };
    const auto settings = settings_from<Both>(flags).queueing;
    std::vector<QueueingRun> runs;
    runs.reserve(settings.runs);
    for (unsigned seed = 0; seed < settings.runs; seed++)
        runs.push_back(run_queues(settings.model, seed));
    return runs;
}

/// Whether a figure is there, and within a share of the truth or within so many seconds of it.
inline bool is_near(std::optional<double> shown, std::optional<double> truth, double share, Seconds or_within)
{
    return shown && truth && std::abs(*shown - *truth) <= std::max(share * *truth, or_within.count());
}

/// Within four standard errors of the trials' mean. `approximation` is the relative error of a formula that
/// holds only in a limit. Fails, too, if there were so few trials that the check would be lax.
inline testing::AssertionResult agrees(const Measured& measured, double expected, double approximation = 0)
{
    const double tolerance = 4 * measured.error + approximation * expected;
    fmt::print("measured {:.5g} +- {:.2g}, expected {:.5g}\n", measured.mean, measured.error, expected);
    if (tolerance > 0.12 * expected)
        return testing::AssertionFailure() << "the tolerance of " << tolerance << " is too wide";
    return std::abs(measured.mean - expected) <= tolerance ? testing::AssertionSuccess() : testing::AssertionFailure();
}

} // namespace pricemark::test
