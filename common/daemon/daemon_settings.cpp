#include "common/daemon/daemon_settings.h"

#include <unistd.h>

#include <algorithm>

#include "common/http/host_names.h"
#include "common/http/token.h"
#include "common/system/sysctl.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {

void declare_interfaces(Options& options, std::string name, std::string help, std::vector<std::string>& target)
{
    options.list(std::move(name), "IF", std::move(help), [&target](const std::string& interface) {
        if (std::ranges::find(target, interface) == target.end())
            target.push_back(interface);
        if (target.size() > max_links)
            throw UsageError("at most {} interfaces can be named", max_links);
    });
}

void DaemonSettings::declare(Options& options)
{
    declare_interfaces(options, "except", "Interfaces, or patterns, that the other options' patterns do not take",
                       exceptions);
    options.flag("wait", "Start even if none of the interfaces exists yet", waits);
    options.enumeration("hook", "Where the program runs (default tc); xdp means native XDP", {"tc", "xdp"}, hook);
    options.enumeration("tc-api", "How to attach at TC (default auto: tcx if the kernel has it)",
                        {"auto", "tcx", "clsact"}, tc_api);
    options.duration("event-delay",
                     fmt::format("The least delay that makes an event (default {:g}ms)", event_delay / 1ms),
                     event_delay, 100us, 1h);
    declare_serving(options);
}

void DaemonSettings::declare_serving(Options& options)
{
    options.flag("reload-on-change", "Reload whenever the config, or a file that the settings name, changes",
                 reloads_on_change);
    options.value("listen", "ADDR:PORT",
                  fmt::format("Where the page, /metrics and /status are served (default {}); :PORT is every address",
                              listen.text()),
                  [this](const std::string& text) { listen = Endpoint::parse(text); });
    declare_allowed_hosts(options, allowed_hosts);
    declare_token(options, token_help, token);
    options.value("state-dir", "DIR",
                  fmt::format("Where the history is kept (default {})", state_dir.empty() ? "in memory" : state_dir),
                  [this, &options](const std::string& text) {
                      if (text.empty())
                          throw UsageError("name a folder. To store nothing, use --history off");
                      state_dir = options.place(text);
                  });
    options.value("history", "TIME", "How much history to keep there, from 1h to 90d (the default); or off",
                  [this](const std::string& text) {
                      history = lowercase(text) == "off" ? 0s : parse_age(text, 90 * 24h);
                      if (history > 0s && history < 1h)
                          throw UsageError("{} is less than 1h. To store nothing, write off", in_quotes(text));
                  });
}

std::string DaemonSettings::claim_as(const std::string& role) const
{
    // Guests have one handle for their filters, so only without those can there be several.
    return tenant == Tenant::daemon ? role
                                    : fmt::format("watch-{}{}", role, uses_clsact() ? "" : std::to_string(-getpid()));
}

bool DaemonSettings::uses_clsact() const
{
    return hook == Hook::tc && (tc_api == TcApi::clsact || kernel_version() < std::pair(6, 6));
}

void DaemonSettings::check_unchanged(const DaemonSettings& running) const
{
    if (hook != running.hook || tc_api != running.tc_api || listen.text() != running.listen.text() ||
        allowed_hosts != running.allowed_hosts || reloads_on_change != running.reloads_on_change ||
        state_dir != running.state_dir || history != running.history || token != running.token)
        throw UsageError("hook, tc-api, listen, allow-host, token-file, state-dir, history and reload-on-change change "
                         "only with a restart");
}

} // namespace pricemark
