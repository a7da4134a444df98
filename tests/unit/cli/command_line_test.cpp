#include <regex>

#include "common/protocol/scope.h"
#include "common/text/strings.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

TEST(CommandLine, AMistakeGivesStatus2AndTheWayOut)
{
    const std::vector<std::pair<const char*, const char*>> mistakes = {
        {"", "Subcommands"},
        {"agnet", "The nearest is 'agent'"},
        {"help agnet", "The nearest is 'agent'"},
        {"--verison", "The nearest is '--version'"},
        {"agent --dve lo --to any", "The nearest is '--dev'"},
        {"receiver --dev lo --max-path=5", "The nearest is '--max-paths'"},
        {"agent --dev lo --to any --dscp EX", "such as EF"},
        {"agent --dev veth* --to any --link-id 7", "every link of a pattern"},
        {"agent --dev lo --origin", "L4S"},
        {"events --since yesterday", "not a time"},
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

TEST(CommandLine, TakesHelpAndVersionAsWords)
{
    for (const auto& [word, flag] :
         {std::pair{"help", "--help"}, {"help agent", "agent --help"}, {"version", "--version"}}) {
        const Outcome outcome = run(pricemark(word));
        EXPECT_EQ(outcome.status, 0);
        EXPECT_THAT(outcome.output, AllOf(HasSubstr("pricemark"), testing::Eq(run(pricemark(flag)).output)));
    }
}

TEST(CommandLine, HelpHasTheEverydayFlagsFirstAndThePapersLast)
{
    EXPECT_THAT(run(pricemark("agent --help")).output,
                testing::ContainsRegex("Options:.*  --to .*  --config .*Seldom needed:.*  --hook .*papers:.*  --phi "));
}

TEST(CommandLine, TakesDscpsByName)
{
    for (const auto& [name, number] :
         {std::pair{"EF", 46}, {"af41", 34}, {"AF13", 14}, {"CS6", 48}, {"LE", 1}, {"be", 0}, {"63", 63}})
        EXPECT_EQ(parse_dscp(name), number);
}

TEST(CommandLine, AConfigsMistakeNamesItsKeys)
{
    const Scratch scratch;
    const auto complaint = [&](const char* config, const std::string& flags = "") {
        return run(pricemark("agent --check --config " + scratch.write("config", config) + " " + flags)).errors;
    };
    EXPECT_THAT(complaint("[agent]\ndev = 'a'\norigin = true"),
                testing::ContainsRegex("needs --to.*\\(in the config, .*--to is `to` in .agent."));
    EXPECT_THAT(complaint("[agent]\ndev = 'a'\nto = 'any'", "--hook xdp"),
                AllOf(HasSubstr("--hook xdp needs --ingress"),
                      HasSubstr("(in the config, --ingress is `ingress` in [agent])")));
}

TEST(CommandLine, TheManPagesExamplesUseOnlyFlagsThatExist)
{
    std::size_t examples = 0;
    const std::string page = std::regex_replace(run(pricemark("manual")).output, std::regex(R"(\\&|\\\(aq|\\)"), "");
    for (const std::string_view line : split(page, '\n')) {
        if (!line.starts_with(".B pricemark "))
            continue;
        const Words words = words_of(line);
        const std::string help = run(pricemark("help " + words[2])).output;
        for (const std::string& word : words)
            EXPECT_THAT(help, HasSubstr(word.starts_with("--") ? word + " " : words[2]));
        examples++;
    }
    EXPECT_GT(examples, 5);
}

} // namespace
} // namespace pricemark::test
