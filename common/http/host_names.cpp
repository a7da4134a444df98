#include "common/http/host_names.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <resolv.h>
#include <sys/utsname.h>

#include <algorithm>
#include <cctype>

#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

std::string normal_name(std::string_view name)
{
    return lowercase(name.substr(0, name.size() - std::size_t(name.ends_with('.'))));
}

/// Those of /etc/resolv.conf, and that of multicast DNS.
std::vector<std::string> own_domains()
{
    std::vector<std::string> domains = {"local"};
    struct __res_state resolver = {};
    if (res_ninit(&resolver) != 0)
        return domains;
    for (char* const* domain = resolver.dnsrch; *domain != nullptr; domain++)
        domains.push_back(normal_name(*domain));
    res_nclose(&resolver);
    return domains;
}

/// Those on the lines of /etc/hosts that have one of these.
std::set<std::string> aliases_of(const std::set<std::string>& names)
{
    std::set<std::string> aliases;
    sethostent(0);
    while (const hostent* entry = gethostent()) {
        std::vector<std::string> line = {normal_name(entry->h_name)};
        for (char* const* alias = entry->h_aliases; *alias != nullptr; alias++)
            line.push_back(normal_name(*alias));
        if (std::ranges::find_first_of(line, names) != line.end())
            aliases.insert(line.begin(), line.end());
    }
    endhostent();
    return aliases;
}

} // namespace

void declare_allowed_hosts(Options& options, std::vector<std::string>& names)
{
    options.list("allow-host", "NAME",
                 "Also answer HTTP requests that call this host by these names, beside its own and any address",
                 [&names](const std::string& name) {
                     const auto is_of_a_name = [](unsigned char each) {
                         return std::isalnum(each) != 0 || each == '.' || each == '-' || each == '_';
                     };
                     if (name.empty() || !std::ranges::all_of(name, is_of_a_name))
                         throw UsageError("{} is not a host name. Write one such as gw.example.org, with no port",
                                          in_quotes(name));
                     names.push_back(normal_name(name));
                 });
}

HostNames::HostNames(const std::vector<std::string>& added)
{
    utsname system{};
    uname(&system);
    const std::string own = normal_name(system.nodename);
    const std::string first_label = own.substr(0, own.find('.'));
    names_ = {"localhost", own, first_label};
    names_.merge(aliases_of(names_));
    for (const std::string& domain : own_domains())
        names_.insert(fmt::format("{}.{}", first_label, domain));
    names_.insert(added.begin(), added.end());
}

bool HostNames::contains(std::string_view host) const
{
    const std::string name = normal_name(host);
    in_addr address{};
    // Only an IPv6 address has brackets.
    return names_.contains(name) || name.starts_with('[') || inet_pton(AF_INET, name.c_str(), &address) == 1;
}

} // namespace pricemark
