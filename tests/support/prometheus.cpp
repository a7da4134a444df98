#include "tests/support/prometheus.h"

#include "common/http/http_client.h"

namespace pricemark::test {

std::string replaced(std::string text, std::string_view from, std::string_view to)
{
    for (std::size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
        text.replace(at, from.size(), to);
    return text;
}

Prometheus::Prometheus(const Host& host, const Words& agents, const Words& receivers, const std::string& interval,
                       const std::string& token_file)
    : host_(host)
{
    std::string config = replaced(read_file(PRICEMARK_SOURCE "/deploy/prometheus/scrape.yml"), "15s", interval);
    config = replaced(config, "[\"127.0.0.1:9761\"]", Json(agents).dump());
    config = replaced(config, "[\"127.0.0.1:9762\"]", Json(receivers).dump());
    if (!token_file.empty())
        config = replaced(config, "    static_configs:",
                          "    authorization: {credentials_file: " + token_file + "}\n    static_configs:");
    scratch_.write("rules.yml", read_file(PRICEMARK_SOURCE "/deploy/prometheus/rules.yml"));
    server_ = host.start({"prometheus", "--config.file", scratch_.write("prometheus.yml", config),
                          "--storage.tsdb.path", scratch_.path("data"), "--web.listen-address", "127.0.0.1:9090"});
}

Json Prometheus::query(const std::string& expression) const
{
    if (server_->errors().find("Server is ready") == std::string::npos)
        return nullptr;
    std::string path = "/api/v1/query?query=";
    for (const char letter : expression)
        path += fmt::format("%{:02x}", letter);
    return Json::parse(
        host_.inside([&] { return http_get(Endpoint::parse("127.0.0.1:9090"), path); }))["data"]["result"];
}

} // namespace pricemark::test
