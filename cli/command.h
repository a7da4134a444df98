#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/service/options.h"

namespace pricemark {

inline constexpr const char* config_help = "A TOML file of these settings, which flags override";
inline constexpr const char* check_help = "Only check the settings and the whole config file";

/// What the user typed after the subcommand.
struct Invocation {
    Arguments arguments;
    std::optional<std::string> config;
    bool check_only = false;

    /// Sets the options from the config file as it is now, then from the command line.
    void apply(Options& options) const;
};

struct Command {
    std::string name;
    std::string summary;
    /// Declares the options, bound to default settings that the result keeps alive.
    std::function<std::shared_ptr<void>(Options&)> declare;
    /// Returns the exit status.
    std::function<int(const Invocation&)> run;
};

/// Reads the settings anew each time it is called.
template <typename Settings>
using Loader = std::function<Settings()>;

/// Prints that the settings are valid.
int report_valid(const Invocation& invocation);

/// `Settings` has declare(Options&), and finish() for the checks that involve several options.
template <typename Settings>
Command make_command(std::string name, std::string summary, int (*run)(const Loader<Settings>&))
{
    const auto declare = [](Options& options) {
        auto settings = std::make_shared<Settings>();
        settings->declare(options);
        return settings;
    };
    return {std::move(name), std::move(summary), declare, [run](const Invocation& invocation) {
                const auto load = [&] {
                    Settings settings;
                    Options options;
                    settings.declare(options);
                    invocation.apply(options);
                    settings.finish();
                    return settings;
                };
                if (!invocation.check_only)
                    return run(load);
                load();
                return report_valid(invocation);
            }};
}

/// Every subcommand, in the order of the help. Each is defined in the file of its name.
const std::vector<Command>& commands();

} // namespace pricemark
