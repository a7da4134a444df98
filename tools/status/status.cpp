#include "tools/status/status.h"

#include "common/daemon/keyboard.h"
#include "common/http/http_client.h"
#include "common/past/present.h"
#include "common/text/error.h"
#include "common/text/screen.h"
#include "common/text/strings.h"
#include "tools/status/status_view.h"

namespace pricemark {
namespace {

struct Answer {
    Json status; ///< null if there is none
    std::string text;
    bool is_wrong = false; ///< something listens there, but gives no status
};

Answer ask(const char* role, const Endpoint& server, const Names& names,
           const std::function<std::string(const Json&)>& render)
{
    try {
        Json status = names.added_to(Json::parse(http_get(server, "/status")));
        if (status.at("role") == role)
            return {status,
                    fmt::format("The {} at {}{}:\n{}", role, server.text(),
                                status.contains("scheme") ? " (" + printable(status["scheme"].get<std::string>()) + ")"
                                                          : "",
                                render(status))};
    } catch (const NoServer& error) {
        return {nullptr, fmt::format("No {}: {}.\n", role, error.what())};
    } catch (const Error& error) {
        return {nullptr, fmt::format("No {}: {}.\n", role, error.what()), true};
    } catch (const Json::exception&) {
        return {nullptr, fmt::format("No {}: what answers at {} is not pricemark.\n", role, server.text()), true};
    }
    return {nullptr, fmt::format("No {}: {} has another role.\n", role, server.text()), true};
}

/// A role that does not run here is no fault, unless none does.
std::string screen_of(const Answer& agent, const Answer& receiver, const Answer& sender)
{
    std::vector<std::string> parts;
    if (!agent.status.is_null() || !receiver.status.is_null())
        parts.push_back(headline(agent.status, receiver.status) + "\n");
    for (const Answer* answer : {&receiver, &agent, &sender})
        if (!answer->status.is_null() || answer->is_wrong)
            parts.push_back(answer->text);
    return parts.empty() ? agent.text + receiver.text : join(parts, "\n");
}

} // namespace

void StatusSettings::declare(Options& options)
{
    options.flag("watch", "Keep showing it, with each row's recent history, until q", watch).letter = 'w';
    options.flag("wide", "Show prices, percentiles, signals, routes and flows too", wide);
    options.flag("json", "Print JSON; with --watch, one object a line", json);
    options.duration("interval", "Between updates (default 500ms)", interval, 50ms, 1h).letter = 'i';
    options.integer("top", "Show this many links and paths (default 20)", top, 1, 10'000);
    daemons.declare(options, true);
}

void Daemons::declare(Options& options, bool with_sender)
{
    std::vector<std::pair<std::string, Endpoint*>> roles = {{"agent", &agent}, {"receiver", &receiver}};
    if (with_sender)
        roles.emplace_back("sender", &sender);
    for (const auto& [role, address] : roles)
        options.value(role, "ADDR:PORT", fmt::format("The {}'s --listen", role),
                      [to = address](const std::string& text) { *to = Endpoint::parse(text); });
    for (const auto& [role, address] : roles) {
        options.section(role);
        options.key("listen", [to = address](const std::string& text) { *to = Endpoint::parse(text); });
    }
    options.section("shared");
    names.declare(options);
}

void show_status(const StatusSettings& settings)
{
    const Daemons& daemons = settings.daemons;
    Interrupts interrupts;
    StatusView view({settings.top, settings.wide, settings.watch});
    Screen screen;
    std::optional<Keyboard> keyboard;
    if (settings.watch)
        keyboard.emplace();
    do {
        const Answer agent =
            ask("agent", daemons.agent, daemons.names, [&](const Json& status) { return view.links(status); });
        const Answer receiver =
            ask("receiver", daemons.receiver, daemons.names, [&](const Json& status) { return view.paths(status); });
        const Answer sender = ask("sender", daemons.sender, daemons.names, StatusView::connections);
        if (agent.status.is_null() && receiver.status.is_null() && sender.status.is_null() && !settings.watch)
            throw Error(
                "found nothing running.\n{}{}Start one, or give its address with --agent, --receiver or --sender",
                agent.text, receiver.text);
        const std::string text =
            settings.json
                ? Json{{"agent", agent.status}, {"receiver", receiver.status}, {"sender", sender.status}}.dump() + "\n"
                : screen_of(agent, receiver, sender);
        if (settings.watch && !settings.json)
            screen.draw(text);
        else
            print_now(text);
    } while (keyboard && keyboard->sleep(interrupts, settings.interval));
}

} // namespace pricemark
