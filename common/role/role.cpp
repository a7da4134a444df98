#include "common/role/role.h"

#include <malloc.h>
#include <net/if.h>
#include <sys/utsname.h>

#include <random>

#include "common/system/socket.h"
#include "common/view/brief.h"
#include "common/view/network_view.h"

namespace pricemark {
namespace {

/// What others need to name this host, to place it on a map, and to read its times.
Json identity()
{
    constexpr std::size_t most_addresses = 64;
    utsname system{};
    uname(&system);
    Json interfaces = Json::array();
    for (const InterfaceAddress& each : interface_addresses())
        if (std::array<char, IF_NAMESIZE> name{}; each.is_global && interfaces.size() < most_addresses &&
                                                  if_indextoname(each.ifindex, name.data()) != nullptr)
            interfaces.push_back(
                {{"dev", printable(name.data())}, {"address", to_string(each.address)}, {"length", each.length}});
    return {{"version", PRICEMARK_VERSION},
            {"host", printable(system.nodename)},
            {"time", wall_time(now())},
            {"interfaces", interfaces}};
}

} // namespace

std::string history_file(const std::string& role, const DaemonSettings& settings)
{
    if (settings.state_dir.empty() || settings.history == 0s)
        return "";
    return std::filesystem::path(settings.state_dir) / ((role == "run" ? "history" : role) + ".db");
}

void serve_role(const std::string& name, const Role& role, const DaemonSettings& settings, const std::string& doing,
                Interrupts& interrupts, FileWatch& files)
{
    const std::string file = history_file(name, settings);
    Archive archive(file, file.empty() ? 1h : settings.history, role.pasts);
    HttpServer::JsonPages pages = role.pages;
    pages.merge(archive.pages());
    const auto status_for = [&, instance = std::random_device()()](const HttpServer::Query& query) {
        Json status = role.status(query);
        if (const Trouble trouble = archive.trouble()) {
            status["troubles"].push_back(json_of({trouble})[0]);
            status["notes"].push_back(trouble.words());
        }
        status.update(identity());
        status.update({{"instance", instance}, {"is_stored", !file.empty()}});
        return status;
    };
    const auto flat_for = [&](const HttpServer::Query& query, std::size_t events) {
        Json flat = flattened(status_for(query));
        flat["events"] = archive.events({wall_time(now()), file.empty() ? 24h : Events::longest_search}, events);
        return flat;
    };
    pages["/status"] = [&](const HttpServer::Query& query) {
        return (query.contains("brief") ? brief_of(flat_for(query, 10)) : status_for(query)).dump();
    };
    pages["/view"] = [&](const HttpServer::Query& query) {
        const auto own = std::make_shared<const DaemonReport>(
            DaemonReport{"this host", "", "", DaemonReport::State::up, "", flat_for({}, NetworkView::most_listed)});
        return NetworkView({own}).json(query.contains("search") ? query.at("search") : "").dump();
    };
    const HttpServer server(settings.listen, settings.allowed_hosts,
                            with_health({[&] { return role.metrics().text(); }, {}, pages, settings.token}));
    malloc_trim(0); // loading the programs has left some megabytes free
    log::info("ready, {}; metrics are at http://{}/metrics", doing, settings.listen.text());
    run_daemon(interrupts, role.daemon, settings.reloads_on_change ? &files : nullptr);
}

} // namespace pricemark
