#include "common/daemon/reload.h"

#include "cli/commands.h"
#include "tools/status/daemons.h"

namespace pricemark {
namespace {

struct ReloadSettings {
    std::optional<pid_t> daemon;
    Daemons daemons;

    void declare(Options& options)
    {
        options
            .positional("PID", "The process id of a daemon (default: that of `pricemark run`)",
                        [this](const std::string& text) { daemon = pid_t(parse_integer(text, 1, INT32_MAX)); })
            .is_required = false;
        daemons.declare_addresses(options, {"run"});
    }
    void finish() {}

    [[nodiscard]] pid_t find() const
    {
        const auto pid = number_at(daemons.status_of_run(), "pid");
        if (!pid)
            throw Error("no `pricemark run` answers at {}. Give its address with --run, or a daemon's process id",
                        daemons.run.text());
        return pid_t(*pid);
    }
};

} // namespace

Command reload_command()
{
    return make_command<ReloadSettings>("reload", "Have a daemon read its config again, and fail if it refuses it",
                                        [](const Loader<ReloadSettings>& load) {
                                            const ReloadSettings settings = load();
                                            ask_to_reload(settings.daemon ? *settings.daemon : settings.find());
                                            return 0;
                                        });
}

} // namespace pricemark
