#include "tools/doctor/doctor.h"

#include <algorithm>

#include <fmt/core.h>

#include "cli/commands.h"
#include "common/text/json.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

struct DoctorSettings {
    AgentSettings agent;
    bool json = false;

    void declare(Options& options)
    {
        options.flag("json", "Print the findings as JSON", json);
        agent.declare(options);
    }

    void finish() { agent.shared.finish(); }
};

int run(const Loader<DoctorSettings>& load)
{
    constexpr std::array level_names = {"ok", "warning", "problem"};
    const DoctorSettings settings = load();
    const std::vector<Finding> findings = diagnose(settings.agent);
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
    return make_command<DoctorSettings>("doctor", "Check this host against the agent's options, and say what to fix",
                                        run);
}

} // namespace pricemark
