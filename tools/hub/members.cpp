#include "tools/hub/members.h"

#include <set>

#include "common/daemon/daemon_settings.h"
#include "common/past/moment.h"
#include "common/system/process.h"
#include "common/system/socket.h"
#include "common/view/brief.h"
#include "receiver/peers/peer_name.h"

namespace pricemark {
namespace {

using State = DaemonReport::State;

constexpr std::size_t largest_answer = 8U << 20;
constexpr std::size_t largest_answers = 48U << 20; // that arrive at once

std::string too_many_hosts()
{
    return fmt::format("that is more than {} daemons. For a fleet, use Prometheus with the rules and the dashboard in "
                       "share/pricemark",
                       HostList::most);
}

State state_for(HttpAnswer::Outcome outcome)
{
    using enum HttpAnswer::Outcome;
    return outcome == no_server      ? State::down
           : outcome == late         ? State::slow
           : outcome == unauthorized ? State::refuses
                                     : State::wrong;
}

} // namespace

void HostList::declare(Options& options, bool is_required)
{
    Option& option = options.positional(
        "HOST", "Daemons to ask, each as a name or an address with or without :PORT. A name means all of its addresses",
        [this](const std::string& text) {
            Host host = {text, {}};
            if (const std::size_t colon = text.rfind(':');
                colon != std::string::npos && (text.find(':') == colon || text.find("]:") == colon - 1))
                host = {text.substr(0, colon), std::uint16_t(parse_integer(text.substr(colon + 1), 1, 65535))};
            if (host.name.starts_with('[') && host.name.ends_with(']'))
                host.name = host.name.substr(1, host.name.size() - 2);
            try {
                std::ignore = PeerName::parse(host.name + "@0");
            } catch (const UsageError&) {
                throw UsageError("{} is not a host. Write one such as r1, 192.0.2.1:9760 or [2001:db8::1]:9760",
                                 in_quotes(text));
            }
            hosts.push_back(host);
            if (hosts.size() > most)
                throw UsageError("{}", too_many_hosts());
        });
    option.is_repeated = true;
    option.is_required = is_required;
}

Members::Members(const HostList& list, const std::string& token, Seconds patience)
    : list_(list), patience_(patience), client_({patience, largest_answer, largest_answers}, token)
{
    std::set<std::string> names;
    for (const HostList::Host& host : list.hosts) {
        names.insert(host.name);
        machines_[host.name];
    }
    lookups_.want(names);
}

void Members::take_addresses(const std::string& name, const std::vector<pm_address>& addresses)
{
    const std::scoped_lock lock(mutex_);
    std::map<std::string, Machine> before = machines_[name];
    std::map<std::string, Machine> found;
    for (const HostList::Host& host : list_.hosts)
        for (const pm_address& address : host.name == name ? addresses : std::vector<pm_address>()) {
            const std::string key = Endpoint{address, host.port.value_or(0)}.text();
            Machine& machine = found[key] = before[key];
            if (!machine.empty())
                continue;
            for (const char* usual : {default_run_address, default_agent_address, default_receiver_address})
                if (!host.port || machine.empty()) {
                    const Endpoint endpoint = {address, host.port.value_or(Endpoint::parse(usual).port)};
                    machine.push_back(std::make_shared<Port>(
                        Port{endpoint,
                             std::make_shared<DaemonReport>(DaemonReport{name, to_string(address), endpoint.text()})}));
                }
        }
    std::size_t count = found.size();
    for (const auto& [other, its] : machines_)
        count += other != name ? its.size() : 0;
    if (count > HostList::most && now() - started_at_ < patience_)
        throw UsageError("with the addresses of {}, {}", name, too_many_hosts());
    if (count > HostList::most)
        too_many_.set(fmt::format("the new addresses of {} are left out: {}", name, too_many_hosts()));
    else
        std::tie(machines_[name], count_) = std::pair(std::move(found), count);
}

void Members::take_answer(Port& port, const HttpAnswer& answer, Seconds asked_at)
{
    constexpr double share_of_core = 0.12;
    constexpr Seconds seldom = 10s;
    const Seconds cpu_time = thread_cpu_time();
    const bool has_answered = answer.outcome == HttpAnswer::Outcome::ok;
    DaemonReport report =
        port.report->unheard(state_for(answer.outcome),
                             has_answered ? "what answers at " + port.report->at + " is not pricemark" : answer.text);
    if (Json status = has_answered ? parse_warily(answer.text) : Json();
        !text_at(status, "role").empty() && text_at(status, "role") != "hub") {
        report.status = brief_of(flattened(std::move(status)));
        const bool is_earlier = !report.status.contains("version") && report.status["role"] != "sender";
        if (const auto own = report.asked_from.empty() ? own_address_for(port.endpoint.address) : std::nullopt)
            report.asked_from = to_string(*own);
        report.state = is_earlier ? State::earlier_release : State::up;
        report.problem =
            is_earlier ? "it is of an earlier release, which tells no waits, names or history. Upgrade it" : "";
        // The time of an answer is known only to within its length, so a clock that may be right is taken to be.
        const double told = number_at(report.status, "time").value_or(wall_time(now()));
        const double ahead = told - std::clamp(told, wall_time(asked_at), wall_time(now()));
        const double before = port.report->clock_ahead;
        report.clock_ahead = std::abs(ahead) < 1 ? 0 : std::abs(ahead - before) < 1 ? before : ahead;
    }
    const auto made = std::make_shared<const DaemonReport>(std::move(report));
    const std::scoped_lock lock(mutex_);
    port.report = made;
    port.is_asked = false;
    port.has_had_daemon = port.has_had_daemon || !made->status.is_null();
    const Seconds cost = thread_cpu_time() - cpu_time;
    // Many or long answers are asked for less often, and one that costs much waits by itself.
    cost_ += has_answered ? (std::min<Seconds>(cost, 20ms) - cost_) / 32 : 0s;
    const Seconds period = std::max<Seconds>({1s, cost_ * double(count_) / share_of_core, 50 * cost});
    const bool is_spare = !port.has_had_daemon && now() - started_at_ > seldom &&
                          port.endpoint.port != Endpoint::parse(default_run_address).port;
    port.due = asked_at + (made->state == State::wrong || is_spare ? std::max(seldom, period) : period);
}

void Members::poll(Seconds length)
{
    for (const auto& [name, addresses] : lookups_.take())
        take_addresses(name, addresses);
    for (const auto& [name, its] : machines_)
        for (const auto& [key, machine] : its)
            for (const auto& port : machine)
                if (const Seconds time = now(); !port->is_asked && time >= port->due) {
                    const std::scoped_lock lock(mutex_);
                    std::tie(port->is_asked, port->due) = std::pair(true, time);
                    client_.get(port->endpoint, "/status?brief=1",
                                [this, port, time](const HttpAnswer& answer) { take_answer(*port, answer, time); });
                }
    for (const Seconds end = now() + length; now() < end;)
        client_.run(end - now());
}

void Members::hear_all()
{
    const auto is_starting = [](const auto& report) { return report->state == State::starting; };
    do
        poll(10ms);
    while (std::ranges::any_of(reports(), is_starting));
    // A host's other daemons get a moment more.
    for (const Seconds end = now() + 300ms; !client_.is_idle() && now() < end;)
        client_.run(end - now());
}

DaemonReports Members::reports() const
{
    const std::scoped_lock lock(mutex_);
    DaemonReports all;
    std::set<double> instances; // a daemon may have several addresses
    for (const auto& [name, its] : machines_) {
        if (its.empty())
            all.push_back(std::make_shared<DaemonReport>(
                DaemonReport{name, name, name, now() - started_at_ < patience_ ? State::starting : State::down,
                             "no address has been found for it"}));
        for (const auto& [key, machine] : its) {
            // A port that has never had a daemon is listed only for a host that has none, and then the one that tells
            // most.
            const auto telling = std::ranges::max(machine, {}, [](const auto& port) {
                return std::tuple(port->has_had_daemon, port->report->state == State::starting, port->report->state);
            });
            for (const auto& port : machine) {
                const DaemonReport& report = *port->report;
                const auto instance = number_at(report.status, "instance");
                if ((!port->has_had_daemon && port != telling) || (instance && !instances.insert(*instance).second))
                    continue;
                // Old figures must not pass for present ones.
                if (!report.status.is_null() && port->is_asked && now() > port->due + 2s)
                    all.push_back(
                        std::make_shared<DaemonReport>(report.unheard(State::slow, report.at + " is slow to answer")));
                else
                    all.push_back(port->report);
            }
        }
    }
    return all;
}

void ask_each(const DaemonReports& reports, const std::string& token, Seconds patience,
              const std::function<std::string(const DaemonReport&)>& path_for,
              const std::function<void(std::size_t daemon, const Json& page, const std::string& problem)>& take)
{
    HttpClient client({patience, largest_answer, largest_answers}, token);
    for (std::size_t daemon = 0; daemon < reports.size(); daemon++) {
        const DaemonReport& report = *reports[daemon];
        const std::string path = path_for(report);
        if (!path.empty() && report.status.is_null())
            take(daemon, nullptr, report.problem.empty() ? "it has yet to answer" : report.problem);
        else if (!path.empty())
            client.get(Endpoint::parse(report.at), path, [&take, daemon](const HttpAnswer& answer) {
                const bool is_ok = answer.outcome == HttpAnswer::Outcome::ok;
                take(daemon, is_ok ? parse_warily(answer.text) : Json(),
                     is_ok ? "its answer is not pricemark's" : answer.text);
            });
    }
    while (!client.is_idle())
        client.run(1s);
}

Json events_of_all(const NetworkView& view, const std::string& token, Seconds patience, Seconds since, Seconds ago,
                   std::size_t most)
{
    constexpr std::size_t most_of_one = 1000;
    std::multimap<double, Json> found;
    std::vector<std::string> problems;
    const auto path_for = [&](const DaemonReport& report) {
        return text_at(report.status, "role") == "sender"
                   ? ""
                   : fmt::format("/events?since={:f}s&until={:f}&most={}", since.count(),
                                 wall_time(now() - ago) + report.clock_ahead, std::min(most, most_of_one));
    };
    ask_each(view.reports(), token, patience, path_for,
             [&](std::size_t daemon, const Json& page, const std::string& problem) {
                 if (page.is_null())
                     problems.push_back(fmt::format("No events from {}: {}.", view.reports()[daemon]->name, problem));
                 for (Json brief = brief_events(page); Json & event : brief["events"]) {
                     Json placed = view.event_of(daemon, std::move(event));
                     found.emplace(placed.at("start").get<double>(), std::move(placed));
                     if (found.size() > most)
                         found.erase(found.begin());
                 }
             });
    Json events = Json::array();
    for (auto& [start, event] : found)
        events.push_back(std::move(event));
    return {{"events", events}, {"problems", problems}};
}

} // namespace pricemark
