#include <algorithm>

#include <CLI/CLI.hpp>

#include "cli/command.h"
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
        parser.add_option_function<std::string>(option.name, store_one, option.help)->type_name("")->required();
        break;
    }
}

void add_command(CLI::App& app, const Command& command, Invocation& invocation)
{
    CLI::App& parser = *app.add_subcommand(command.name, command.summary);
    Options options;
    const auto settings = command.declare(options);
    for (const Option& option : options.all())
        add_option(parser, option, invocation.arguments);
    if (!options.any_in_config())
        return;
    parser
        .add_option_function<std::string>(
            "--config", [&](const std::string& path) { invocation.config = path; }, config_help)
        ->type_name("FILE");
    parser.add_flag("--check", invocation.check_only, check_help);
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
        app.parse(argc, argv);
    } catch (const CLI::Success& request) {
        return app.exit(request);
    } catch (const CLI::ParseError& error) {
        const auto chosen = app.get_subcommands();
        throw UsageError("{}. See `pricemark {}--help`", error.what(),
                         chosen.empty() ? "" : chosen[0]->get_name() + " ");
    }
    for (const Command& command : commands())
        if (app.got_subcommand(command.name))
            return command.run(invocation);
    fmt::print(stderr, "{}", app.help());
    return exit_usage;
}

void complain(std::string_view message)
{
    std::vector<std::string> lines;
    std::ranges::transform(split(message, '\n'), std::back_inserter(lines), printable);
    static_cast<void>(std::fputs(("pricemark: " + join(lines, "\n") + "\n").c_str(), stderr));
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
        complain(error.what());
        return exit_usage;
    } catch (const std::exception& error) {
        complain(error.what());
        return exit_failure;
    }
}
