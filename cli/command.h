#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "common/config/options.h"
#include "common/text/error.h"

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
    /// With a config file, the message and that file's keys for the flags in it that were not typed.
    [[nodiscard]] std::string reworded(std::string_view message, const Options& options) const;

    /// Calls `work`, and rewords its Error.
    template <typename Work>
    auto rewording(const Options& options, Work work) const
    {
        try {
            return work();
        } catch (const UsageError& error) {
            throw UsageError("{}", reworded(error.what(), options));
        } catch (const Error& error) {
            throw Error("{}", reworded(error.what(), options));
        }
    }

    /// Reads the settings anew. `files` gets those that they name, and `watch` the config too.
    template <typename Settings>
    [[nodiscard]] Settings load(std::set<std::string>* files = nullptr, FileWatch* watch = nullptr) const
    {
        Settings settings;
        Options options;
        settings.declare(options);
        apply(options);
        rewording(options, [&] { settings.finish(); });
        if (files != nullptr)
            files->insert(options.files().begin(), options.files().end());
        if (watch != nullptr)
            *watch = options.watch();
        return settings;
    }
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
struct Loader {
    const Invocation* invocation;

    Settings operator()(FileWatch* watch = nullptr) const { return invocation->load<Settings>(nullptr, watch); }
};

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
    return {std::move(name), std::move(summary), declare, [declare, run](const Invocation& invocation) {
                const Loader<Settings> load = {&invocation};
                if (invocation.check_only) {
                    load();
                    return report_valid(invocation);
                }
                Options options;
                const auto settings = declare(options);
                return invocation.rewording(options, [&] { return run(load); });
            }};
}

/// Every subcommand, in the order of the help. Each is defined in the file of its name.
const std::vector<Command>& commands();

} // namespace pricemark
