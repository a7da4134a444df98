#include "cli/command.h"

#include <algorithm>

#include <fmt/core.h>

#include "cli/commands.h"
#include "common/config/config_file.h"
#include "common/text/strings.h"

namespace pricemark {

const std::vector<Command>& commands()
{
    static const std::vector<Command> all = {
        run_command(),      watch_command(),  report_command(),    hub_command(),    agent_command(),
        receiver_command(), sender_command(), doctor_command(),    reload_command(), unshape_command(),
        sim_command(),      status_command(), get_command(),       events_command(), analyze_command(),
        ping_command(),     trace_command(),  bandwidth_command(), demo_command(),   manual_command()};
    return all;
}

void Invocation::apply(Options& options) const
{
    if (config) {
        options.watch().note(*config);
        const ConfigFile file = ConfigFile::read(*config);
        std::vector<Option> known;
        for (const Command& command : commands()) {
            Options theirs;
            const auto settings = command.declare(theirs);
            known.insert(known.end(), theirs.all().begin(), theirs.all().end());
            // A mistake in another role's section should not stop this role, but --check should find it.
            if (check_only)
                file.apply(theirs, {});
        }
        file.check_keys(known);
        file.apply(options, arguments);
    }
    options.apply(arguments);
}

std::string Invocation::reworded(std::string_view message, const Options& options) const
{
    const auto mentions = [&](const std::string& flag) {
        return std::ranges::any_of(split(message, ' '), [&](std::string_view word) {
            return word.substr(0, word.find_first_of(",.:;")) == flag;
        });
    };
    std::vector<std::string> keys;
    for (const Option& option : options.flags())
        if (config && !option.section.empty() && !arguments.contains(option.name) && mentions("--" + option.name))
            keys.push_back(fmt::format("--{0} is `{0}` in [{1}]", option.name, option.section));
    const std::string hint = keys.empty() ? "" : fmt::format(" (in the config, {})", join(keys, ", "));
    return std::string(message) + (message.ends_with(hint) ? "" : hint);
}

int report_valid(const Invocation& invocation)
{
    fmt::print("{} valid\n", invocation.config ? *invocation.config + " is" : "the settings are");
    return 0;
}

} // namespace pricemark
