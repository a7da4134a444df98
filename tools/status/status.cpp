#include "tools/status/status.h"

#include "common/daemon/daemon.h"
#include "common/daemon/keyboard.h"
#include "common/http/http_client.h"
#include "common/past/present.h"
#include "common/text/error.h"
#include "common/text/screen.h"
#include "common/text/strings.h"
#include "tools/status/lines_view.h"
#include "tools/status/network_text.h"
#include "tools/status/status_view.h"

namespace pricemark {
namespace {

struct Answer {
    Json status; ///< null if there is none
    std::string text;
    bool is_wrong = false; ///< something listens there, but gives no status
};

using Render = std::function<std::string(const Json&)>;

/// `run` is the status of `pricemark run`, or null. It stands in for a role that does not answer, and a role's address
/// may be its own.
Answer ask(const char* role, const Endpoint& server, const Daemons& daemons, Json& run, const Render& render)
{
    const auto answer = [&](const Json& status, const Endpoint& from) -> Answer {
        return {status,
                fmt::format("The {} at {}{}:\n{}", role, from.text(),
                            status.contains("scheme") ? " (" + text_at(status, "scheme") + ")" : "", render(status))};
    };
    try {
        try {
            const Json status = daemons.names.added_to(Json::parse(http_get(server, "/status", daemons.token)));
            if (status.at("role") == role)
                return answer(status, server);
            if (status.at("role") == "run" && status.contains(role))
                return answer((run = status).at(role), server);
        } catch (const NoServer& error) {
            return run.contains(role) ? answer(run.at(role), daemons.run)
                                      : Answer{nullptr, fmt::format("No {}: {}.\n", role, error.what())};
        }
    } catch (const Error& error) {
        return {nullptr, fmt::format("No {}: {}.\n", role, error.what()), true};
    } catch (const Json::exception&) {
        return {nullptr, fmt::format("No {}: what answers at {} is not pricemark.\n", role, server.text()), true};
    }
    return {nullptr, fmt::format("No {}: {} has another role.\n", role, server.text()), true};
}

/// A role that does not run here is no fault, unless none does.
std::string screen_of(const Answer& agent, const Answer& receiver, const Answer& sender, const Json& run)
{
    const Json lines = run.is_null() ? Json::array() : run.at("lines");
    std::vector<std::string> parts;
    if (!agent.status.is_null() || !receiver.status.is_null())
        parts.push_back(headline(agent.status, receiver.status, lines) + "\n");
    std::string of_run = lines_text(lines);
    for (const std::string& note : words_of_each(run.is_null() ? std::vector<Trouble>() : troubles_in(run)))
        of_run += "Note: " + note + ".\n";
    if (!of_run.empty())
        parts.push_back(of_run);
    for (const Answer* answer : {&receiver, &agent, &sender})
        if (!answer->status.is_null() || answer->is_wrong)
            parts.push_back(answer->text);
    return parts.empty() ? agent.text + receiver.text : join(parts, "\n");
}

void show_network(const StatusSettings& settings, Interrupts& interrupts, const std::optional<Keyboard>& keyboard)
{
    raise_descriptor_limit();
    Members members(settings.list, settings.daemons.token, 2s);
    members.hear_all();
    for (Screen screen;; members.poll(settings.interval)) {
        const DaemonReports reports = members.reports();
        const Json view = settings.daemons.names.added_to(NetworkView(reports).json());
        if (keyboard && !settings.json)
            screen.draw(network_text(view, settings.top));
        else
            print_now(settings.json ? view.dump() + "\n" : network_text(view, settings.top));
        if (!keyboard && std::ranges::all_of(reports, [](const auto& report) { return report->status.is_null(); }))
            throw Error("no daemon has answered. Each needs a --listen that this host can reach, such as :9760");
        if (!keyboard || !keyboard->sleep(interrupts, 1ms))
            return;
    }
}

} // namespace

void StatusSettings::declare(Options& options)
{
    list.declare(options, false);
    options.flag("watch", "Keep showing it, with each row's recent history, until q", watch).letter = 'w';
    options.flag("wide", "Show prices, percentiles, signals, routes and flows too", wide);
    options.flag("json", "Print JSON; with --watch, one object a line", json);
    options.duration("interval", "Between updates (default 500ms)", interval, 50ms, 1h).letter = 'i';
    options.integer("top", "Show this many links and paths (default 20)", top, 1, 10'000);
    daemons.declare(options, {"run", "agent", "receiver", "sender"});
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
    if (!settings.list.hosts.empty())
        return show_network(settings, interrupts, keyboard);
    do {
        Json run = daemons.status_of_run();
        const Answer agent =
            ask("agent", daemons.agent, daemons, run, [&](const Json& status) { return view.links(status); });
        const Answer receiver =
            ask("receiver", daemons.receiver, daemons, run, [&](const Json& status) { return view.paths(status); });
        const Answer sender = ask("sender", daemons.sender, daemons, run, StatusView::connections);
        if (agent.status.is_null() && receiver.status.is_null() && sender.status.is_null() && !settings.watch)
            throw Error("found nothing running.\n{}{}Start `pricemark run`, or give a daemon's address with --run, "
                        "--agent, --receiver or --sender",
                        agent.text, receiver.text);
        const std::string text = settings.json ? Json{{"agent", agent.status},
                                                      {"receiver", receiver.status},
                                                      {"sender", sender.status},
                                                      {"lines", run.is_null() ? Json::array() : run.at("lines")}}
                                                         .dump() +
                                                     "\n"
                                               : screen_of(agent, receiver, sender, run);
        if (settings.watch && !settings.json)
            screen.draw(text);
        else
            print_now(text);
    } while (keyboard && keyboard->sleep(interrupts, settings.interval));
}

} // namespace pricemark
