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

std::unique_ptr<Process> start_container(const Host& host, const Words& command)
{
    auto process = host.start(command);
    if (!eventually([&] { return process->errors().find("info: ready") != std::string::npos; }))
        throw Error("a container did not start: {}", process->errors());
    return process;
}

} // namespace

Node::Node(const ApiServer& api, unsigned number)
    : name(fmt::format("node-{}", number)), address(fmt::format("198.18.0.{}", number)), api_(api),
      token_(api.page_token()), number_(number)
{
    const Host& hub = api.host();
    if (run(hub, words_of("ip link add switch up type bridge")).status == 0)
        hub.run("ip addr add 198.18.0.254/24 dev switch");
    join_hosts(host, "eth0", hub, name);
    hub.run(fmt::format("ip link set {} master switch", name));
    host.run(fmt::format("ip addr add {}/24 dev eth0", address));
    host.run(fmt::format("ip addr add 2001:db8::{}/64 dev eth0 nodad", number));
    host.run(fmt::format("ip route add {} via 198.18.0.254", ApiServer::address));
    for (const unsigned other : {1U, 2U})
        if (other != number) {
            host.run(fmt::format("ip route add 198.19.{0}.0/24 via 198.18.0.{0}", other));
            host.run(fmt::format("ip route add 2001:db8:{0}::/64 via 2001:db8::{0}", other));
        }
    api.must("POST", "/api/v1/nodes",
             {{"metadata", {{"name", name}, {"labels", {{"kubernetes.io/os", "linux"}}}}},
              {"status", {{"addresses", {{{"type", "InternalIP"}, {"address", address}}}}}}});
    for (const char* volume : {"settings", "cluster", "credentials", "token", "history"})
        fs::create_directory(volumes.path(volume));
    volumes.write("token/token", token_);
    volumes.write("hosts", "198.18.0.1 pricemark-nodes.pricemark.svc\n198.18.0.2 pricemark-nodes.pricemark.svc\n");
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

Words Node::command_of(const Json& pod, const std::string& container, const Words& instead) const
{
    const Json& all = pod.at("containers");
    const Json& it = *std::ranges::find_if(all, [&](const Json& each) { return each.at("name") == container; });
    std::string mounts =
        fmt::format("mount -t tmpfs none /run && mount -m --bind '{}' /run/bin && mount --bind '{}' /etc/hosts",
                    fs::path(PRICEMARK_BINARY).parent_path().string(), volumes.path("hosts"));
    mounts += " && mount -t tmpfs none /var/lib";
    for (const Json& mount : it.at("volumeMounts"))
        mounts += fmt::format(" && mount -m --bind -o {} '{}' {}", mount.value("readOnly", false) ? "ro" : "rw",
                              volumes.path(text_at(mount, "name")), text_at(mount, "mountPath"));
    Words command = {"unshare", "--mount", "sh", "-c", mounts + R"( && exec "$@")", "sh"};
    std::ranges::copy(as_its_user(it.at("securityContext")), std::back_inserter(command));
    command.insert(command.end(), {"env", "-i", "PATH=/run/bin", "KUBERNETES_SERVICE_PORT=443",
                                   std::string("KUBERNETES_SERVICE_HOST=") + ApiServer::address});
    const Json variables = it.value("env", Json::array()); // the one without a value is the node's name
    for (const Json& variable : variables)
        command.push_back(text_at(variable, "name") + "=" + variable.value("value", name));
    std::ranges::copy(instead, std::back_inserter(command));
    for (const char* part : {"command", "args"})
        for (std::string word : instead.empty() ? it.at(part) : Json::array()) {
            for (const Json& variable : variables)
                word = replaced(word, fmt::format("$({})", text_at(variable, "name")), variable.value("value", name));
            command.push_back(word);
        }
    return command;
}

void Node::start_names()
{
    names.reset();
    names = start_container(host, command_of(api_.pod_spec(), "names"));
}

void Node::start_daemon()
{
    daemon.reset();
    daemon = start_container(host, command_of(api_.pod_spec(), "agent"));
}

std::unique_ptr<Process> Node::start_hub(const Pod& pod) const
{
    return start_container(pod.host(), command_of(api_.pod_spec("deployments/pricemark-hub"), "hub"));
}

Outcome Node::exec(std::string_view arguments) const
{
    return run(host, command_of(api_.pod_spec(), "agent", words_of(fmt::format("pricemark {}", arguments))));
}

std::string Node::page(const std::string& path, std::uint16_t port) const
{
    return host.inside([&] { return http_get({parse_address("127.0.0.1"), port}, path, token_); });
}

Json Node::path_from(const std::string& src, bool is_peer) const
{
    for (const Json status = Json::parse(page("/status")); const Json& path : status.at("receiver").at("paths"))
        if (path.at("src") == src && path.contains("peer") == is_peer)
            return path;
    return Json::object();
}

std::unique_ptr<Pod> Node::add_pod(const std::string& workload, const std::string& pod, BitRate downloads,
                                   BitRate uploads, pm_family family)
{
    auto made = std::make_unique<Pod>(host, volumes, 1000 * number_ + made_++, downloads, uploads,
                                      family == PM_IPV4 ? fmt::format("198.19.{}.0/24", number_)
                                                        : fmt::format("2001:db8:{}::/64", number_));
    made->host().sysctl("ipv4/tcp_ecn", "1");
    api_.add_pod(workload, pod, name, made->address());
    return made;
}

Json Node::link(const std::string& key, const std::string& value) const
{
    const Json links = Json::parse(page("/status")).at("agent").at("links");
    const auto found = std::ranges::find_if(links, [&](const Json& each) { return each.value(key, "") == value; });
    return found != links.end() ? *found : Json::object();
}

Json Node::status_of_names() const
{
    return Json::parse(page("/status", 9766));
}

bool Node::names_are_current() const
{
    const Json status = status_of_names();
    return std::ranges::all_of(std::array{"nodes", "services", "pods"},
                               [&](const char* kind) { return status.at(kind).at("is_current") == true; });
}

} // namespace pricemark::test
