#include "common/role/role.h"

#include <malloc.h>

namespace pricemark {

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
    pages["/status"] = [&](const HttpServer::Query& query) {
        Json status = role.status(query);
        status["is_stored"] = !file.empty();
        if (const Trouble trouble = archive.trouble()) {
            status["troubles"].push_back(json_of({trouble})[0]);
            status["notes"].push_back(trouble.words());
        }
        return status.dump();
    };
    const HttpServer server(settings.listen, settings.allowed_hosts,
                            with_health({[&] { return role.metrics().text(); }, {}, pages}));
    malloc_trim(0); // loading the programs has left some megabytes free
    log::info("ready, {}; metrics are at http://{}/metrics", doing, settings.listen.text());
    run_daemon(interrupts, role.daemon, settings.reloads_on_change ? &files : nullptr);
}

} // namespace pricemark
