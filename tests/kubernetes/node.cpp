#include "tests/kubernetes/node.h"

#include "common/http/http_client.h"
#include "tests/support/prometheus.h"

namespace pricemark::test {
namespace {

namespace fs = std::filesystem;

Words as_its_user(const Json& context)
{
    std::string capabilities = "-all";
    for (const Json& added : context.at("capabilities").value("add", Json::array()))
        capabilities += ",+" + lowercase(added.get<std::string>());
    return words_of(fmt::format("setpriv --bounding-set {} --reuid {} --regid {} --clear-groups --no-new-privs "
                                "--pdeathsig KILL",
                                capabilities, context.value("runAsUser", 0), context.value("runAsGroup", 0)));
}

} // namespace

Node::Node(const ApiServer& api, unsigned number)
    : name(fmt::format("node-{}", number)), address(fmt::format("198.18.0.{}", number)), api_(api), number_(number)
{
    const Host& hub = api.host();
    if (run(hub, words_of("ip link add switch up type bridge")).status == 0)
        hub.run("ip addr add 198.18.0.254/24 dev switch");
    join_hosts(host, "eth0", hub, name);
    hub.run(fmt::format("ip link set {} master switch", name));
    host.run(fmt::format("ip addr add {}/24 dev eth0", address));
    host.run(fmt::format("ip route add {} via 198.18.0.254", ApiServer::address));
    for (const unsigned other : {1U, 2U})
        if (other != number)
            host.run(fmt::format("ip route add 198.19.{0}.0/24 via 198.18.0.{0}", other));
    api.must("POST", "/api/v1/nodes",
             {{"metadata", {{"name", name}, {"labels", {{"kubernetes.io/os", "linux"}}}}},
              {"status", {{"addresses", {{{"type", "InternalIP"}, {"address", address}}}}}}});
    for (const char* volume : {"settings", "cluster", "credentials"})
        fs::create_directory(volumes.path(volume));
    fs::permissions(volumes.path("cluster"), fs::perms::all);
    fs::create_symlink("..data/pricemark.toml", volumes.path("settings/pricemark.toml"));
    sync_settings();
    write_credentials(api.token(), read_file(api.certificate()));
}

void Node::sync_settings()
{
    const std::string version = fmt::format("..{}", made_++);
    fs::create_directory(volumes.path("settings/" + version));
    volumes.write(fmt::format("settings/{}/pricemark.toml", version),
                  api_.must("GET", "/api/v1/namespaces/pricemark/configmaps/pricemark")["data"]["pricemark.toml"]
                      .get<std::string>());
    fs::create_symlink(version, volumes.path("settings/..next"));
    fs::rename(volumes.path("settings/..next"), volumes.path("settings/..data"));
}

void Node::write_credentials(const std::string& token, const std::string& authority) const
{
    volumes.write("credentials/token", token);
    volumes.write("credentials/ca.crt", authority);
}

Words Node::command_of(const std::string& container) const
{
    const Json all = api_.must("GET", "/apis/apps/v1/namespaces/pricemark/daemonsets/pricemark")
                         .at("/spec/template/spec/containers"_json_pointer);
    const Json& it = *std::ranges::find_if(all, [&](const Json& each) { return each.at("name") == container; });
    std::string mounts = fmt::format("mount -t tmpfs none /run && mount -m --bind '{}' /run/bin",
                                     fs::path(PRICEMARK_BINARY).parent_path().string());
    for (const Json& mount : it.at("volumeMounts"))
        mounts += fmt::format(" && mount -m --bind -o {} '{}' {}", mount.value("readOnly", false) ? "ro" : "rw",
                              volumes.path(text_at(mount, "name")), text_at(mount, "mountPath"));
    Words command = {"unshare", "--mount", "sh", "-c", mounts + R"( && exec "$@")", "sh"};
    std::ranges::copy(as_its_user(it.at("securityContext")), std::back_inserter(command));
    command.insert(command.end(), {"env", "-i", "PATH=/run/bin", "KUBERNETES_SERVICE_PORT=443",
                                   std::string("KUBERNETES_SERVICE_HOST=") + ApiServer::address});
    for (const char* part : {"command", "args"})
        for (std::string word : it.at(part)) {
            for (const Json& variable : it.at("env")) // the one without a value is the node's name
                word = replaced(word, fmt::format("$({})", text_at(variable, "name")), variable.value("value", name));
            command.push_back(word);
        }
    return command;
}

void Node::start_names()
{
    names.reset();
    names = host.start(command_of("names"));
    if (!eventually([this] { return names->errors().find("info: ready") != std::string::npos; }))
        throw Error("pricemark-kube did not start: {}", names->errors());
}

void Node::start_daemons()
{
    agent.emplace(host, command_of("agent"));
    receiver.emplace(host, command_of("receiver"));
}

std::unique_ptr<Pod> Node::add_pod(const std::string& workload, const std::string& pod, BitRate downloads,
                                   BitRate uploads)
{
    auto made = std::make_unique<Pod>(host, volumes, 1000 * number_ + made_++, downloads, uploads,
                                      fmt::format("198.19.{}.0/24", number_));
    made->host().sysctl("ipv4/tcp_ecn", "1");
    api_.add_pod(workload, pod, name, made->address());
    return made;
}

Json Node::link(const std::string& key, const std::string& value) const
{
    const Json links = agent->status().at("links");
    const auto found = std::ranges::find_if(links, [&](const Json& each) { return each.value(key, "") == value; });
    return found != links.end() ? *found : Json::object();
}

Json Node::status_of_names() const
{
    return Json::parse(host.inside([] { return http_get(Endpoint::parse("127.0.0.1:9766"), "/status"); }));
}

bool Node::names_are_current() const
{
    const Json status = status_of_names();
    return std::ranges::all_of(std::array{"nodes", "services", "pods"},
                               [&](const char* kind) { return status.at(kind).at("is_current") == true; });
}

} // namespace pricemark::test
