#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

TEST(CommandLine, AMistakeGivesStatus2AndTheWayOut)
{
    const std::vector<std::pair<const char*, const char*>> mistakes = {
        {"", "Subcommands"},
        {"agnet", "--help"},
        {"agent --dev lo", "L4S"},
        {"agent --to any", "--dev"},
        {"agent --dev lo --to any --price 1.5", "from 0 to 1"},
        {"agent --dev lo --to any --price eth9=0.5", "not among"},
        {"agent --dev lo --to any --law dealy", "nearest is 'delay'"},
        {"agent --dev lo --to any --hook xdp", "--ingress"},
        {"agent --dev lo --to any --edge lo", "both"},
        {"agent --dev lo --to any --full-scale 5%", "gives a time"},
        {"agent --dev lo --to any --scheme ram --mapping exponential", "--mapping linear"},
        {"receiver --dev lo --restore", "--from or --dscp"},
        {"receiver --dev lo --tunnel-exit", "--from"},
    };
    for (const auto& [arguments, advice] : mistakes) {
        // With --check, a mistake that went unnoticed would still attach nothing.
        const Outcome outcome =
            run(pricemark(std::string(arguments) + (std::strchr(arguments, ' ') != nullptr ? " --check" : "")));
        EXPECT_EQ(outcome.status, 2) << arguments;
        EXPECT_THAT(outcome.errors, HasSubstr(advice)) << arguments;
    }
}

TEST(CommandLine, TakesSeveralValuesInEveryUsualWay)
{
    const Outcome outcome = run(pricemark("agent --dev a b --dev c,d --to 10.0.0.0/8 ::1 --price d=0.5 b=0.1 --check"));
    EXPECT_EQ(outcome.status, 0) << outcome.errors;
}

} // namespace
} // namespace pricemark::test
