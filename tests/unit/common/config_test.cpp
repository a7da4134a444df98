#include <regex>

#include "agent/settings.h"
#include "cli/command.h"
#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

using namespace std::string_literals;

AgentSettings read_agent(const std::string& path, const Arguments& arguments = {})
{
    AgentSettings settings;
    Options options;
    settings.declare(options);
    Invocation{arguments, path, true}.apply(options);
    settings.finish();
    return settings;
}

const std::string clean = "[shared]\nscheme = \"ram\"\nfull-scale = \"50ms\"\n[agent]\ndev = [\"a\", \"b\"]\nto = "
                          "\"any\"\nrate = \"1Gbit\"\n";

TEST(Config, FlagsOverrideItKeyByKey)
{
    const Scratch scratch;
    const AgentSettings settings = read_agent(scratch.write("config", clean), {{"dev", {"c"}}, {"scheme", {"rem"}}});
    EXPECT_THAT(settings.devices, testing::ElementsAre("c"));
    EXPECT_EQ(settings.shared.scheme.name, "rem");
    EXPECT_EQ(settings.rate.of("c"), BitRate{1e9});
}

TEST(Config, ReadsTheSameHoweverItWasSaved)
{
    std::string wide = "\xff\xfe";
    for (const char letter : std::regex_replace(clean, std::regex("\n"), "\r\n"))
        wide.append({letter, '\0'});
    const Scratch scratch;
    const std::string expected = read_agent(scratch.write("config", clean)).shared.fingerprint();
    for (const std::string& text : {wide, "\xef\xbb\xbf" + clean, "# caf\xe9\nversion = 1\n" + clean,
                                    "[Shared]\n  Scheme=' RAM '\n\tFULL_SCALE = '50 MS'\n[AGENT]\ndev='a'\nto='Any'"s})
        EXPECT_EQ(read_agent(scratch.write("config", text)).shared.fingerprint(), expected);
}

TEST(Config, AMistakeIsNamedByLineKeyAndNearestSpelling)
{
    const std::vector<std::pair<std::string, const char*>> mistakes = {
        {clean + "intervall = '1ms'",
         "line 8: there is no key 'intervall' in [agent]. The nearest is 'interval' in [agent]"},
        {clean + "table = 'golden'", "The nearest is 'table' in [shared]"},
        {clean + "[reciever]\ndev = 'a'",
         "line 9: there is no key 'dev' in [reciever]. The nearest is 'dev' in [receiver]"},
        {clean + "law = 'dely'", "line 8: law: 'dely' is not one of"},
        {clean + "interval = 5", "line 8: interval: '5' is not a time"},
        {clean + "interval = 5ms", "line 8: 'interval = 5ms' is not TOML"},
        {clean + "; a comment", "comments with #"},
        {clean + "law = ['delay', 'rem']", "one value"},
        {clean + "DEV = 'c'", "set twice"},
        {clean + "[receiver]\nmax-paths = 0", "line 9: max-paths"},
        {"version = 2\n" + clean, "later pricemark"},
    };
    const Scratch scratch;
    for (const auto& [text, message] : mistakes) {
        const Outcome outcome = run(pricemark("agent --check --config " + scratch.write("config", text)));
        EXPECT_EQ(outcome.status, 2);
        EXPECT_THAT(outcome.errors, HasSubstr(message));
    }
}

TEST(Config, FindsFilesBesideItself)
{
    const Scratch scratch;
    scratch.write("seen.csv", "10ms,5\n");
    EXPECT_EQ(
        read_agent(scratch.write("config", "shared.mapping = 'cube-root:seen.csv'\nagent = {dev = 'a', to = 'any'}"))
            .shared.mapping.name(),
        "cube-root");
}

TEST(Config, TheExampleMarksNothingAsShippedAndIsValidUncommented)
{
    const std::string example = PRICEMARK_SOURCE "/deploy/pricemark.toml";
    EXPECT_EQ(run(pricemark("agent --check --config " + example)).status, 2);
    const Scratch scratch;
    const std::string path =
        scratch.write("config", std::regex_replace(read_file(example), std::regex("\n#([a-z])"), "\n$1"));
    EXPECT_EQ(read_agent(path).shared.fingerprint(), settings_from<SharedSettings>("").fingerprint());
    EXPECT_THAT(run(pricemark("receiver --check --config " + path)).output, HasSubstr("is valid"));
}

TEST(Manual, HasEveryOptionAndCompletesValues)
{
    const std::string page = std::regex_replace(run(pricemark("manual")).output, std::regex(R"(\\-)"), "-");
    for (const Command& command : commands()) {
        Options options;
        const auto settings = command.declare(options);
        for (const Option& option : options.all())
            EXPECT_THAT(page.substr(page.find(".SS " + command.name)),
                        HasSubstr(option.kind == Option::Kind::key ? "--config" : option.name + "\\fR"));
    }
    const std::string script = run(pricemark("manual --bash-completion")).output + R"(
        COMP_WORDS=(pricemark ag) COMP_CWORD=1; _pricemark pricemark ag pricemark; echo "${COMPREPLY[@]}"
        COMP_WORDS=(pricemark agent --la) COMP_CWORD=2; _pricemark pricemark --la agent; echo "${COMPREPLY[@]}"
        COMP_WORDS=(pricemark agent --law v) COMP_CWORD=3; _pricemark pricemark v --law; echo "${COMPREPLY[@]}")";
    EXPECT_EQ(run({"bash"}, script).output, "agent\n--law\nvirtual-queue\n");
}

} // namespace
} // namespace pricemark::test
