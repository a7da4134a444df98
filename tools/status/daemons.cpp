#include "tools/status/daemons.h"

#include "common/http/http_client.h"
#include "common/http/token.h"

namespace pricemark {

void Daemons::declare_addresses(Options& options, const std::vector<std::string>& roles)
{
    const std::map<std::string, Endpoint*> addresses = {
        {"run", &run}, {"agent", &agent}, {"receiver", &receiver}, {"sender", &sender}};
    for (const std::string& role : roles)
        options.value(role, "ADDR:PORT", fmt::format("The --listen of `pricemark {}`", role),
                      [this, role, to = addresses.at(role)](const std::string& text) {
                          *to = Endpoint::parse(text);
                          if (role != "sender")
                              flagged_.insert(role);
                      });
    declare_token(options, "The daemons' bearer token, if they have one", token);
    for (const std::string& role : roles) {
        options.section(role);
        options.key("listen", [to = addresses.at(role)](const std::string& text) { *to = Endpoint::parse(text); });
        options.key("token-file",
                    [this, &options](const std::string& path) { token = read_token(options.place(path)); });
    }
}

void Daemons::declare(Options& options, const std::vector<std::string>& roles)
{
    declare_addresses(options, roles);
    options.section("shared");
    names.declare(options);
}

Json Daemons::status_of_run() const
{
    try {
        const Json status = asks_run() ? Json::parse(http_get(run, "/status", token), nullptr, false) : Json();
        return text_at(status, "role") == "run" ? names.added_to(status) : Json();
    } catch (const Unauthorized&) {
        throw;
    } catch (const Error&) {
        return nullptr;
    }
}

Json Daemons::events_of_run() const
{
    const Json page = Json::parse(http_get(run, "/events?since=7d&most=1000", token), nullptr, false);
    return page.is_object() ? page.value("events", Json::array()) : Json::array();
}

} // namespace pricemark
