#include <algorithm>

#include <CLI/CLI.hpp>

#include "cli/command.h"
#include "cli/help_groups.h"
#include "common/daemon/log.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

constexpr int exit_failure = 1;
constexpr int exit_usage = 2;

void add_option(CLI::App& parser, const Option& option, Arguments& arguments)
{
    const auto store = [&arguments, name = option.name](const std::vector<std::string>& values) {
        arguments[name] = values;
    };
    const auto store_one = [store](const std::string& value) { store({value}); };
    const std::string names = (option.letter != 0 ? fmt::format("-{},--", option.letter) : "--") + option.name;
    switch (option.kind) {
    case Option::Kind::flag:
        parser.add_flag_function(
            names, [store](std::int64_t count) { store({count > 0 ? "true" : "false"}); }, option.help);
        break;
    case Option::Kind::value:
        parser.add_option_function<std::string>(names, store_one, option.help)->type_name(option.placeholder);
        break;
    case Option::Kind::list:
        parser.add_option_function<std::vector<std::string>>(names, store, option.help)
            ->type_name(option.placeholder)
            ->delimiter(',');
        break;
    case Option::Kind::positional:
        (option.is_repeated ? parser.add_option_function<std::vector<std::string>>(option.name, store, option.help)
                            : parser.add_option_function<std::string>(option.name, store_one, option.help))
            ->type_name("")
            ->required(option.is_required);
        break;
    case Option::Kind::key:
        break;
    }
}

void add_command(CLI::App& app, const Command& command, Invocation& invocation)
{
    CLI::App& parser = *app.add_subcommand(command.name, command.summary);
    Options options;
    const auto settings = command.declare(options);
    for (const std::string_view group : help_groups) {
        parser.option_defaults()->group(std::string(group));
        for (const Option& option : options.flags())
            if (help_group_of(option.name) == group)
                add_option(parser, option, invocation.arguments);
    }
    parser.option_defaults()->group(help_groups[0]);
    if (!options.any_in_config())
        return;
    parser
        .add_option_function<std::string>(
            "--config", [&](const std::string& path) { invocation.config = path; }, config_help)
        ->type_name("FILE")
        ->envname("PRICEMARK_CONFIG");
    parser.add_flag("--check", invocation.check_only, check_help);
}

/// For a word that the parser has no use for.
std::string suggest_for(const std::string& word, const CLI::App& parser)
{
    std::vector<std::string> known;
    if (word.starts_with('-')) {
        for (const CLI::Option* option : parser.get_options())
            for (const std::string& name : option->get_lnames())
                known.push_back("--" + name);
        const std::string flag = word.substr(0, word.find('='));
        return fmt::format("there is no flag {}. The nearest is '{}'", in_quotes(flag), nearest_spelling(flag, known));
    }
    if (parser.get_parent() != nullptr)
        return in_quotes(word) + " was not expected";
    known = names_of(commands());
    known.insert(known.end(), {"help", "version"});
    return fmt::format("there is no subcommand {}. The nearest is '{}'", in_quotes(word),
                       nearest_spelling(word, known));
}

/// With `help [COMMAND]` and `version` as their flags, and last first, as the parser takes them.
std::vector<std::string> words_to_parse(int argc, char** argv)
{
    std::vector<std::string> words(argv + std::min(argc, 1), argv + argc);
    if (!words.empty() && (words[0] == "help" || words[0] == "version")) {
        const std::string flag = "--" + words[0];
        words.erase(words.begin());
        words.push_back(flag);
    }
    std::ranges::reverse(words);
    return words;
}

int run(int argc, char** argv)
{
    CLI::App app("Tells hosts how congested a path is, through one ECN bit of the packets that already flow.",
                 "pricemark");
    app.set_version_flag("--version", "pricemark " PRICEMARK_VERSION);
    app.require_subcommand(0, 1);
    Invocation invocation;
    for (const Command& command : commands())
        add_command(app, command, invocation);
    try {
        app.parse(words_to_parse(argc, argv));
    } catch (const CLI::ParseError& error) {
        const auto chosen = app.get_subcommands();
        const CLI::App& parser = chosen.empty() ? app : *chosen[0];
        const std::vector<std::string> unknown = parser.remaining();
        if (error.get_exit_code() == 0 && (unknown.empty() || !chosen.empty()))
            return app.exit(error);
        throw UsageError("{}. See `pricemark {}--help`",
                         unknown.empty() ? error.what() : suggest_for(unknown[0], parser),
                         chosen.empty() ? "" : parser.get_name() + " ");
    }
    for (const Command& command : commands())
        if (app.got_subcommand(command.name))
            return command.run(invocation);
    fmt::print(stderr, "{}", app.help());
    return exit_usage;
}

} // namespace
} // namespace pricemark

int main(int argc, char** argv)
{
    using namespace pricemark;
    try {
        const int status = run(argc, argv);
        if (std::fflush(stdout) != 0)
            throw Error("cannot write the output: {}", describe_errno());
        return status;
    } catch (const UsageError& error) {
        log::write(log::Level::error, error.what());
        return exit_usage;
    } catch (const std::bad_alloc&) {
        log::write(log::Level::error,
                   "ran out of memory. Allow it more, or give it smaller files or a lower --max-paths");
        return exit_failure;
    } catch (const std::exception& error) {
        log::write(log::Level::error, error.what());
        return exit_failure;
    }
}
