// What takes too many runs in virtual time for `make test`.
#include "tests/support/models/random_paths.h"
#include "tests/support/networks.h"
#include "tests/support/simulation.h"

namespace pricemark::test {
namespace {

TEST(ManyRuns, NameNoWrongLinkIn1000)
{
    for (const char* queues :
         {"45ms/400ms", "45ms/400ms 1.8ms", "3ms 90ms/600ms", "22ms/300ms 45ms/400ms", "80ms/8s/2s"}) {
        const auto runs = simulate_queues(fmt::format("--signals all --queue {} --length 20s --runs 200", queues));
        const auto soon =
            std::ranges::count_if(runs, [](const auto& run) { return run.first_name().value_or(99s) <= 15s; });
        fmt::print("{}: named within 15 s in {} of {}\n", queues, soon, runs.size());
        EXPECT_EQ(std::ranges::count_if(runs, &QueueingRun::has_misnamed), 0) << queues;
        EXPECT_GE(soon, 180) << queues;
    }
}

TEST(ManyRuns, AThousandRandomNetworksStarveNoFlowAndSettle)
{
    for (unsigned seed = 0; seed < 1000; seed++)
        expect_fair_and_settled(seed);
}

TEST(ManyRuns, AThousandRandomPathsAreRight)
{
    expect_random_paths_right(1000, 0.95);
}

} // namespace
} // namespace pricemark::test
