#include <curl/curl.h>

#include <CLI/CLI.hpp>

#include "common/daemon/log.h"
#include "common/http/token.h"
#include "common/text/error.h"
#include "common/text/strings.h"
#include "kube/program/keeper.h"

namespace pricemark::kube {
namespace {

/// As kubelet tells it to every container.
std::string server_of_cluster()
{
    const char* host = std::getenv("KUBERNETES_SERVICE_HOST");
    const char* port = std::getenv("KUBERNETES_SERVICE_PORT");
    if (host == nullptr || port == nullptr)
        throw UsageError("this is not a pod, so the API server is not known. Give --server https://HOST:PORT");
    return std::string_view(host).find(':') != std::string_view::npos ? fmt::format("https://[{}]:{}", host, port)
                                                                      : fmt::format("https://{}:{}", host, port);
}

int run(int argc, char** argv)
{
    KeeperSettings settings;
    std::vector<std::string> labels;
    std::string listen = settings.listen.text();
    CLI::App app("Tells the pricemark daemons of one node the names in its Kubernetes cluster, and their peers.",
                 "pricemark-kube");
    app.set_version_flag("--version", "pricemark-kube " PRICEMARK_VERSION);
    app.add_option("--node", settings.node, "This node's name")->required();
    app.add_option("--folder", settings.folder, "Where to keep `names`, for --cluster, and `peers`, for --peer-file")
        ->required();
    app.add_option("--server", settings.server, "The API server's https URL (default: the pod's own)");
    app.add_option("--credentials", settings.credentials, "The folder of `token` and `ca.crt`")->capture_default_str();
    app.add_option("--peers-each-side", settings.peers_each_side, "Half the number of peers (default 2)")
        ->check(CLI::Range(0, 32));
    app.add_option("--node-label", labels, "KEY=VALUE: only nodes with all of these are peers");
    app.add_option("--listen", listen, "Where /metrics, /status and /healthz are served")->capture_default_str();
    std::string token_file;
    app.add_option("--token-file", token_file, "The bearer token without which only /healthz is answered");
    try {
        app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
        return app.exit(error) == 0 ? 0 : 2;
    }
    for (const std::string& label : labels) {
        const std::size_t equals = label.find('=');
        if (equals == std::string::npos)
            throw UsageError("--node-label {} has no value. Write KEY=VALUE", in_quotes(label));
        settings.of_nodes[label.substr(0, equals)] = label.substr(equals + 1);
    }
    if (!token_file.empty())
        settings.token = read_token(token_file);
    settings.listen = Endpoint::parse(listen);
    if (settings.server.empty())
        settings.server = server_of_cluster();
    if (!settings.server.starts_with("https://"))
        throw UsageError("--server {} would send the token in the clear. Use https://", in_quotes(settings.server));
    settings.server.erase(settings.server.find_last_not_of('/') + 1);
    if (curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK)
        throw Error("cannot start libcurl");
    keep_files(settings);
    return 0;
}

} // namespace
} // namespace pricemark::kube

int main(int argc, char** argv)
{
    using namespace pricemark;
    try {
        return kube::run(argc, argv);
    } catch (const UsageError& error) {
        log::write(log::Level::error, error.what());
        return 2;
    } catch (const std::exception& error) {
        log::write(log::Level::error, error.what());
        return 1;
    }
}
