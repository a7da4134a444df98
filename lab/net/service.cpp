#include "lab/net/service.h"

#include <algorithm>
#include <filesystem>

#include "common/daemon/daemon_settings.h"
#include "common/http/http_client.h"
#include "common/text/error.h"
#include "common/text/strings.h"

namespace pricemark {
namespace {

Endpoint endpoint_of(const Words& command)
{
    if (const auto listen = std::ranges::find(command, "--listen"); listen != command.end())
        return Endpoint::parse(*std::next(listen));
    const auto is = [&](const char* role) { return std::ranges::find(command, role) != command.end(); };
    return Endpoint::parse(is("hub")      ? default_hub_address
                           : is("run")    ? default_run_address
                           : is("agent")  ? default_agent_address
                           : is("sender") ? default_sender_address
                                          : default_receiver_address);
}

} // namespace

Service::Service(const Host& host, const Words& command)
    : host_(&host), endpoint_(endpoint_of(command)), process_(host.start(command))
{
    const Seconds deadline = now() + 120s; // under emulation the verifier is slow
    while (process_->errors().find("info: ready") == std::string::npos)
        if (process_->wait(5ms) || now() > deadline)
            throw Error("`{}` did not start: {}", join(command, " "), trim(process_->errors()));
}

std::string Service::get(const std::string& path) const
{
    return host_->inside([&] { return http_get(endpoint_, path); });
}

Json Service::path_from(const std::string& src) const
{
    const Json paths = status().at("paths");
    const auto found = std::ranges::find_if(paths, [&](const Json& path) { return path.at("src") == src; });
    return found != paths.end() ? *found : Json();
}

std::string own_binary()
{
    return std::filesystem::read_symlink("/proc/self/exe");
}

} // namespace pricemark
