#include "common/daemon/reload.h"

#include "cli/commands.h"

namespace pricemark {
namespace {

struct ReloadSettings {
    pid_t daemon = 0;

    void declare(Options& options)
    {
        options.positional("PID", "The process id of an agent, receiver or sender",
                           [this](const std::string& text) { daemon = pid_t(parse_integer(text, 1, INT32_MAX)); });
    }
    void finish() {}
};

} // namespace

Command reload_command()
{
    return make_command<ReloadSettings>("reload", "Have a daemon read its config again, and fail if it refuses it",
                                        [](const Loader<ReloadSettings>& load) {
                                            ask_to_reload(load().daemon);
                                            return 0;
                                        });
}

} // namespace pricemark
