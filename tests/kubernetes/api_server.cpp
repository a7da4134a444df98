#include "tests/kubernetes/api_server.h"

#include <curl/curl.h>

#include <csignal>

namespace pricemark::test {
namespace {

constexpr const char* admin_token = "only-for-this-test";
constexpr const char* shop_pods = "/api/v1/namespaces/shop/pods";

Words of_kubernetes(std::string_view words)
{
    Words command = words_of(words);
    command[0] = std::filesystem::path(PRICEMARK_BINARY).parent_path() / "kubernetes/bin" / command[0];
    return command;
}

/// About 5 kB as the server gives it, like a real one.
Json shop_spec(const std::string& node)
{
    Json container = {{"name", "main"}, {"image", "localhost/shop"}};
    for (int i = 0; i < 30; i++)
        container["env"].push_back({{"name", fmt::format("SETTING_{}", i)}, {"value", std::string(24, 'x')}});
    return {{"nodeName", node}, {"containers", {container}}};
}

} // namespace

ApiServer::ApiServer() : curl_(curl_easy_init(), curl_easy_cleanup)
{
    host_.run(fmt::format("ip addr add {}/32 dev lo", address));
    host_.run(
        fmt::format("openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=api -addext subjectAltName=IP:{} "
                    "-keyout {} -out {}",
                    address, files_.path("server.key"), certificate()));
    files_.write("tokens", fmt::format("{},admin,1,system:masters\n", admin_token));
    const Json cluster = {{"server", fmt::format("https://{}", address)}, {"certificate-authority", certificate()}};
    files_.write("kubeconfig", Json({{"apiVersion", "v1"},
                                     {"kind", "Config"},
                                     {"clusters", {{{"name", "it"}, {"cluster", cluster}}}},
                                     {"users", {{{"name", "it"}, {"user", {{"token", admin_token}}}}}},
                                     {"contexts", {{{"name", "it"}, {"context", {{"cluster", "it"}, {"user", "it"}}}}}},
                                     {"current-context", "it"}})
                                   .dump());
    start_etcd();
    start();
    must("POST", "/api/v1/namespaces", {{"metadata", {{"name", "shop"}}}});
    must("POST", "/api/v1/namespaces/shop/serviceaccounts", {{"metadata", {{"name", "default"}}}});
}

void ApiServer::start_etcd()
{
    etcd_ = host_.start(of_kubernetes("etcd --unsafe-no-fsync --data-dir " + files_.path("etcd")));
}

void ApiServer::back_up() const
{
    etcd_->signal(SIGSTOP);
    std::filesystem::copy(files_.path("etcd"), files_.path("backup"), std::filesystem::copy_options::recursive);
    etcd_->signal(SIGCONT);
}

void ApiServer::restore()
{
    kill();
    etcd_.reset();
    std::filesystem::remove_all(files_.path("etcd"));
    std::filesystem::rename(files_.path("backup"), files_.path("etcd"));
    start_etcd();
    start();
}

void ApiServer::start()
{
    server_ = host_.start(of_kubernetes(fmt::format(
        "kube-apiserver --etcd-servers http://127.0.0.1:2379 --secure-port 443 --advertise-address {0} "
        "--service-cluster-ip-range 10.96.0.0/24 --tls-cert-file {1} --tls-private-key-file {2} --token-auth-file {3} "
        "--authorization-mode RBAC --service-account-issuer https://{0} --service-account-key-file {2} "
        "--service-account-signing-key-file {2}",
        address, certificate(), files_.path("server.key"), files_.path("tokens"))));
    const auto is_ready = [this] { return error_of([this] { must("GET", "/readyz"); }) == "no error"; };
    if (!eventually(is_ready, 180s))
        throw Error("kube-apiserver did not start: {}{}", etcd_->errors(), server_->errors());
}

Json ApiServer::call(const char* method, const std::string& path, const Json& body, const std::string& token) const
{
    const std::string sent = body.is_null() ? "" : body.dump();
    const std::string type = std::string_view(method) == "PATCH" ? "merge-patch+json" : "json";
    const std::shared_ptr<curl_slist> headers(
        curl_slist_append(curl_slist_append(nullptr, ("Content-Type: application/" + type).c_str()),
                          ("Authorization: Bearer " + (token.empty() ? admin_token : token)).c_str()),
        curl_slist_free_all);
    std::string answer;
    const curl_write_callback append = [](char* data, std::size_t, std::size_t size, void* text) {
        static_cast<std::string*>(text)->append(data, size);
        return size;
    };
    CURL* curl = curl_.get();
    curl_easy_setopt(curl, CURLOPT_URL, fmt::format("https://{}{}", address, path).c_str());
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_CAINFO, certificate().c_str());
    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, method);
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, sent.c_str());
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers.get());
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, append);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &answer);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, 60L);
    const CURLcode code = host_.inside([&] { return curl_easy_perform(curl); });
    long status = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    if (code != CURLE_OK || status >= 300)
        return {{"kind", "Status"}, {"code", status}, {"message", answer + curl_easy_strerror(code)}};
    return answer.starts_with('{') ? Json::parse(answer) : Json::object();
}

Json ApiServer::must(const char* method, const std::string& path, const Json& body) const
{
    Json answer = call(method, path, body);
    if (answer.contains("message"))
        throw Error("{} {}: {}", method, path, text_at(answer, "message"));
    return answer;
}

Words ApiServer::command(std::string_view words) const
{
    Words all = of_kubernetes(fmt::format("{} --kubeconfig {}", words, kubeconfig()));
    all.insert(all.begin(), {"env", "-i", "HOME=" + files_.path("home")});
    return all;
}

void ApiServer::install_chart(const Json& values, const std::string& chart, const char* how) const
{
    host_
        .start(command(fmt::format("helm upgrade --install pricemark {} --namespace pricemark --create-namespace {} "
                                   "--values {}",
                                   chart, how, files_.write("values.json", values.dump()))))
        ->finish(120s);
}

Json ApiServer::pod_spec(const char* of) const
{
    return must("GET", std::string("/apis/apps/v1/namespaces/pricemark/") + of).at("/spec/template/spec"_json_pointer);
}

std::string ApiServer::page_token() const
{
    const Json secret = must("GET", "/api/v1/namespaces/pricemark/secrets/pricemark-token");
    return Process({"base64", "--decode"}, text_at(secret.at("data"), "token")).finish();
}

void ApiServer::add_pod(const std::string& workload, const std::string& name, const std::string& node,
                        const std::string& pod_address) const
{
    const Json owner = {{"apiVersion", "apps/v1"},
                        {"kind", "ReplicaSet"},
                        {"name", workload + "-5d4f8"},
                        {"uid", "1"},
                        {"controller", true}};
    must("POST", shop_pods,
         {{"metadata", {{"name", name}, {"labels", {{"pod-template-hash", "5d4f8"}}}, {"ownerReferences", {owner}}}},
          {"spec", shop_spec(node)}});
    must("PATCH", fmt::format("{}/{}/status", shop_pods, name),
         {{"status", {{"phase", "Running"}, {"podIP", pod_address}, {"podIPs", {{{"ip", pod_address}}}}}}});
}

void ApiServer::remove_pod(const std::string& name) const
{
    must("DELETE", fmt::format("{}/{}", shop_pods, name), {{"gracePeriodSeconds", 0}});
}

std::string ApiServer::token() const
{
    return must("POST", "/api/v1/namespaces/pricemark/serviceaccounts/pricemark/token", {{"spec", Json::object()}})
        .at("status")
        .at("token");
}

} // namespace pricemark::test
