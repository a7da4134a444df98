#include "tools/doctor/doctor.h"

#include <algorithm>

#include <fmt/core.h>

#include "cli/commands.h"
#include "common/config/config_file.h"
#include "common/text/json.h"
#include "sender/control.h"
#include "tools/doctor/run_check.h"
#include "tools/run/run.h"
#include "tools/status/daemons.h"

namespace pricemark {
namespace {

struct DoctorSettings {
    AgentSettings agent;
    Daemons daemons;
    bool json = false;

    void declare(Options& options)
    {
        options.flag("json", "Print the findings as JSON", json);
        daemons.declare_addresses(options, {"run"});
        agent.declare(options);
    }

    void finish() { agent.shared.finish(); }
};

/// A role counts as wanted once its section has a key.
Roles roles_in(const Invocation& invocation)
{
    Roles roles{*invocation.config};
    const ConfigFile file = ConfigFile::read(roles.config);
    const Invocation as_a_unit = {{}, roles.config};
    const auto attempt = [&](const char* role, const auto& load) {
        try {
            if (file.has_keys_in(role))
                load();
        } catch (const UsageError& error) {
            roles.refusals[role] = error.what();
        }
    };
    attempt("agent", [&] {
        std::ignore = invocation.load<AgentSettings>(&roles.files);
        roles.has_agent = true;
    });
    attempt("receiver", [&] { roles.receiver = as_a_unit.load<ReceiverSettings>(&roles.files); });
    attempt("run", [&] { roles.receiver = as_a_unit.load<RunSettings>(&roles.files).receiver; });
    attempt("sender", [&] {
        std::ignore = as_a_unit.load<SenderSettings>();
        roles.has_sender = true;
    });
    return roles;
}

int run(const Loader<DoctorSettings>& load)
{
    constexpr std::array level_names = {"ok", "warning", "problem"};
    const DoctorSettings settings = load();
    const Invocation& invocation = *load.invocation;
    std::vector<Finding> findings =
        diagnose(settings.agent, invocation.config ? std::optional(roles_in(invocation)) : std::nullopt);
    try {
        const Json status = settings.daemons.status_of_run();
        std::ranges::move(check_running(status, status.is_null() ? Json() : settings.daemons.events_of_run()),
                          std::back_inserter(findings));
    } catch (const Error& error) {
        findings.push_back({Finding::Level::warning, "run", error.what(), ""});
    }
    Options options;
    AgentSettings unused;
    unused.declare(options);
    for (Finding& finding : findings)
        for (std::string* words : {&finding.text, &finding.fix})
            *words = invocation.reworded(*words, options);
    Json list = Json::array();
    std::string text;
    for (const auto& [level, subject, said, fix] : findings) {
        const char* name = level_names[std::size_t(level)];
        list.push_back(
            {{"level", name}, {"subject", printable(subject)}, {"text", printable(said)}, {"fix", printable(fix)}});
        text += fmt::format("{:<8} {}: {}\n", name, printable(subject), printable(said));
        if (!fix.empty())
            text += fmt::format("{:<8} fix: {}\n", "", printable(fix));
    }
    fmt::print("{}", settings.json ? Json{{"findings", list}}.dump(2) + "\n" : text);
    return std::ranges::count(findings, Finding::Level::problem, &Finding::level) > 0 ? 1 : 0;
}

} // namespace

Command doctor_command()
{
    return make_command<DoctorSettings>(
        "doctor", "Check this host against a config file or the agent's options, and say what to fix", run);
}

} // namespace pricemark
