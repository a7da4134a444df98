#include "tools/doctor/config_check.h"

#include <algorithm>
#include <filesystem>

#include "common/text/error.h"

namespace pricemark {
namespace {

using enum Finding::Level;
namespace fs = std::filesystem;

bool others_may(const fs::path& path, fs::perms right)
{
    std::error_code ignored;
    return (fs::status(path, ignored).permissions() & right) != fs::perms::none;
}

/// The units run as a user of their own, in no group, and do not see homes or the host's temporary folders.
std::optional<Finding> check_access(const std::string& file, Finding::Level of_folders)
{
    std::error_code ignored;
    const fs::path path = fs::weakly_canonical(file, ignored);
    if (!others_may(path, fs::perms::others_read))
        return Finding{problem, file, "is not readable by the units' user", "let all read it, with `chmod a+r`"};
    for (fs::path folder = path.parent_path(); of_folders != ok && folder.has_relative_path();
         folder = folder.parent_path()) {
        constexpr std::array hidden = {"/home", "/root", "/run/user", "/tmp", "/var/tmp"};
        if (std::ranges::find(hidden, folder.string()) != hidden.end())
            return Finding{of_folders, file, fmt::format("is in {}, which the units do not see", folder.string()),
                           "move it to /etc/pricemark"};
        if (!others_may(folder, fs::perms::others_exec))
            return Finding{of_folders, file,
                           fmt::format("is in {}, which the units' user may not enter", folder.string()),
                           "move it to /etc/pricemark, and let all enter that, with `chmod a+x`"};
    }
    return std::nullopt;
}

} // namespace

std::vector<Finding> check_presence(const LinkChoice& choice, bool waits, const Interfaces& interfaces)
{
    try {
        if (!waits)
            choice.check_any_exists(interfaces);
    } catch (const Error&) {
        return {{problem, choice.words[0], describe_missing(interfaces, choice.words[0]),
                 "name another interface; or if it comes later, add --wait"}};
    }
    std::vector<Finding> findings;
    for (const std::string& word : choice.awaited(interfaces))
        findings.push_back({warning, word,
                            is_pattern(word) ? "fits no interface now" : describe_missing(interfaces, word),
                            "nothing, if it comes later: the daemon will wait for it"});
    return findings;
}

std::vector<Finding> check_config(const Roles& roles, const Interfaces& interfaces)
{
    std::vector<Finding> findings;
    if (!roles.has_agent && !roles.receiver && !roles.has_sender && roles.refusals.empty())
        findings.push_back({warning, roles.config, "has no key in [agent] or [receiver], so neither can start",
                            "nothing, for `pricemark run`. Else fill in `dev` and `to` in [agent] on a router, or "
                            "`dev` in [receiver] on a host"});
    for (const auto& [role, reason] : roles.refusals)
        findings.push_back({problem, role, "would not start: " + reason, "change the config"});

    // Another config than the units' may be a draft, or for running by hand.
    std::error_code ignored;
    const bool is_for_units = fs::equivalent(roles.config, "/etc/pricemark/pricemark.toml", ignored);
    if (const auto finding = check_access(roles.config, is_for_units ? problem : ok))
        findings.push_back(*finding);
    for (const std::string& file : roles.files)
        if (const auto finding = check_access(file, is_for_units ? problem : warning))
            findings.push_back(*finding);

    if (roles.receiver) {
        const LinkChoice choice = roles.receiver->daemon.choice_of(roles.receiver->devices);
        std::ranges::move(check_presence(choice, roles.receiver->daemon.waits, interfaces),
                          std::back_inserter(findings));
        for (const std::string& name : choice.names_among(interfaces)) {
            try {
                if (const Interface* interface = interface_named(interfaces, name)) {
                    static_cast<void>(interface->has_ethernet_header());
                    findings.push_back({ok, name, "can be read by the receiver, which needs no queue", ""});
                }
            } catch (const Error& error) {
                findings.push_back({problem, name, error.what(), "name another interface"});
            }
        }
    }
    return findings;
}

} // namespace pricemark
