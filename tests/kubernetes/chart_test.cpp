#include "tests/kubernetes/node.h"

namespace pricemark::test {
namespace {

class Chart : public RootTest {};

/// The operator's own schemas are not to be had, so these take any fields.
void define_kind(const ApiServer& api, const std::string& kind)
{
    const std::string plural = lowercase(kind) + "s";
    const Json schema = {{"openAPIV3Schema", {{"type", "object"}, {"x-kubernetes-preserve-unknown-fields", true}}}};
    api.must("POST", "/apis/apiextensions.k8s.io/v1/customresourcedefinitions",
             {{"metadata", {{"name", plural + ".monitoring.coreos.com"}}},
              {"spec",
               {{"group", "monitoring.coreos.com"},
                {"scope", "Namespaced"},
                {"names", {{"kind", kind}, {"plural", plural}}},
                {"versions", {{{"name", "v1"}, {"served", true}, {"storage", true}, {"schema", schema}}}}}}});
    ASSERT_TRUE(
        eventually([&] { return api.call("GET", "/apis/monitoring.coreos.com/v1/" + plural).contains("items"); }));
}

TEST_F(Chart, IsAcceptedWithEveryPartAndAsPlainManifests)
{
    const ApiServer api;
    const Scratch scratch;
    const std::string plain = scratch.write(
        "plain.yaml", run(api.host(), api.command("helm template plain " PRICEMARK_SOURCE "/deploy/chart")).output);
    const Outcome applied = run(api.host(), api.command("kubectl apply --validate=strict -f " + plain));
    EXPECT_THAT(applied.output, HasSubstr("daemonset.apps/plain created"));
    EXPECT_EQ(applied.errors, "");

    define_kind(api, "PodMonitor");
    define_kind(api, "PrometheusRule");
    const Json on = {{"enabled", true}};
    api.install_chart({{"podMonitor", on}, {"rules", on}, {"dashboard", on}});
    const std::string operators = "/apis/monitoring.coreos.com/v1/namespaces/pricemark/";
    EXPECT_EQ(
        api.must("GET",
                 operators +
                     "podmonitors/pricemark")["spec"]["podMetricsEndpoints"][0]["authorization"]["credentials"]["name"],
        "pricemark-token");
    const auto checked_rules = [](const std::string& file) {
        const std::string said = Process({"promtool", "check", "rules", file}).finish();
        return said.substr(said.find("SUCCESS"));
    };
    EXPECT_EQ(
        checked_rules(scratch.write("rules", api.must("GET", operators + "prometheusrules/pricemark")["spec"].dump())),
        checked_rules(PRICEMARK_SOURCE "/deploy/prometheus/rules.yml"));
    EXPECT_EQ(api.must("GET", "/api/v1/namespaces/pricemark/configmaps/pricemark-dashboard")["data"]["pricemark.json"],
              read_file(PRICEMARK_SOURCE "/deploy/grafana/pricemark.json"));

    // Only what a reload cannot change replaces the pods.
    const auto generation_with = [&](const Json& values) {
        api.install_chart(values);
        return api.must("GET", "/apis/apps/v1/namespaces/pricemark/daemonsets/pricemark")["metadata"]["generation"];
    };
    const int first = generation_with(Json::object());
    EXPECT_EQ(generation_with({{"ranges", {"10.0.0.0/8"}}}), first);
    EXPECT_EQ(generation_with({{"settings", {{"receiver", {{"max-paths", 100}}}}}}), first + 1);
    EXPECT_THAT(error_of([&] { api.install_chart({{"ranges", {"any"}}}); }), HasSubstr("ranges"));
}

TEST_F(Chart, UpgradesFromTheReleaseWithItsValuesAndKeepsItsTokenAndItsHistory)
{
    const ApiServer api;
    const Scratch released;
    Process({"sh", "-c", R"(git -C "$0" archive 70e83e1 deploy | tar -xC "$1")", PRICEMARK_SOURCE, released.path("")})
        .finish();
    api.install_chart(Json::parse(R"({"expose": true, "ranges": ["198.18.0.0/15"], "peersEachSide": 1,
        "ports": {"receiver": 9800}, "resources": {"receiver": {"limits": {"memory": "1Gi"}}},
        "settings": {"receiver": {"max-paths": 100, "allow-host": "nodes.example"}}})"),
                      released.path("deploy/chart"));
    const std::string chart = PRICEMARK_SOURCE "/deploy/chart";
    api.install_chart(Json::object(), chart, "--reuse-values");
    const std::string token = api.page_token();
    EXPECT_EQ(token.size(), 32);
    const Json containers = api.pod_spec().at("containers");
    EXPECT_EQ(containers.size(), 2);
    EXPECT_EQ(containers.at(0).at("resources").at("limits"), Json({{"memory", "1280Mi"}}));
    Node node(api, 1);
    node.start_daemon();
    EXPECT_THAT(node.page("/status"), AllOf(Not(HasSubstr("only watches")), HasSubstr(R"("is_stored":false)")));
    EXPECT_THAT(read_file(node.volumes.path("settings/pricemark.toml")), HasSubstr(R"("max-paths" = 100)"));

    api.install_chart(Json::parse(R"({"history": {"volume": {"hostPath": {"path": "/var/lib/pricemark"}}}})"), chart,
                      "--reset-then-reuse-values");
    EXPECT_EQ(api.page_token(), token);
    node.daemon.reset();
    node.sync_settings();
    node.start_daemon();
    EXPECT_TRUE(eventually([&] { return std::filesystem::exists(node.volumes.path("history/history.db")); }));
    EXPECT_THAT(node.page("/status"), Not(HasSubstr("only watches")));
}

TEST_F(Chart, LetsItsDaemonUseBpfUnderEachRuntime)
{
    const ApiServer api;
    const auto context_with = [&](const char* runtime, const Json& values) {
        api.must("PATCH", "/api/v1/nodes/n/status",
                 {{"status", {{"nodeInfo", {{"containerRuntimeVersion", runtime}}}}}});
        api.install_chart(values);
        const Json context = api.pod_spec().at("containers").at(0).at("securityContext");
        return text_at(context.at("seccompProfile"), "type") + " " + text_at(context.at("seLinuxOptions"), "type");
    };
    api.must("POST", "/api/v1/nodes", {{"metadata", {{"name", "n"}}}});
    EXPECT_EQ(context_with("cri-o://1.30.4", Json::object()), "Unconfined spc_t");
    EXPECT_EQ(context_with("cri-o://1.31.0", Json::object()), "RuntimeDefault spc_t");
    EXPECT_EQ(context_with("containerd://1.7.2", Json::parse(R"({"securityContext": {
        "seccompProfile": {"type": "Unconfined"}, "seLinuxOptions": {"type": "super_t"}}})")),
              "Unconfined super_t");
}

TEST_F(Chart, HasTheRightNamesAfterEtcdIsRestored)
{
    ApiServer api;
    api.install_chart(Json::object());
    Node node(api, 1);
    node.start_names();
    const auto lists = [&](const char* pod) {
        const std::string file = node.volumes.path("cluster/names");
        return std::filesystem::exists(file) && read_file(file).find(pod) != std::string::npos;
    };
    api.back_up();
    for (int i = 1; i <= 100; i++)
        api.add_pod("lost", fmt::format("lost-{}", i), node.name, fmt::format("198.19.1.{}", i));
    ASSERT_TRUE(eventually([&] { return lists("shop/lost-100"); }));
    api.restore();
    EXPECT_EQ(api.call("GET", "/api/v1/pods?watch=1&timeoutSeconds=4&resourceVersion=999999"), Json::object())
        << "the server takes a watch from its future, and says nothing";
    api.add_pod("new", "new-1", node.name, "198.19.1.1");
    EXPECT_TRUE(eventually([&] { return lists("shop/new-1") && !lists("shop/lost"); })) << node.names->errors();
}

TEST_F(Chart, GrantsOnlyWhatIsNeededAndTheServerAndTheTokenAreChecked)
{
    ApiServer api;
    api.install_chart(Json::object());
    Node node(api, 1);
    const std::string token = api.token();
    for (const auto& [method, path] : {std::pair{"GET", "secrets"}, {"GET", "configmaps"}, {"DELETE", "nodes/node-1"}})
        EXPECT_EQ(api.call(method, std::string("/api/v1/") + path, {}, token)["code"], 403) << path;
    const auto logs = [&](const char* text) {
        return eventually([&] { return node.names->errors().find(text) != std::string::npos; });
    };

    const Scratch other;
    node.host.run(fmt::format("openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=api -keyout {} -out {}",
                              other.path("key"), other.path("crt")));
    node.write_credentials("expired", read_file(other.path("crt")));
    node.start_names();
    EXPECT_TRUE(logs("is not trusted")) << node.names->errors();
    node.write_credentials("expired", read_file(api.certificate()));
    EXPECT_TRUE(logs("answered 401")) << node.names->errors();
    EXPECT_FALSE(std::filesystem::exists(node.volumes.path("cluster/names")));
    node.write_credentials(token, read_file(api.certificate()));
    EXPECT_TRUE(eventually([&] { return node.names_are_current(); })) << node.names->errors();

    api.must("PATCH", "/apis/rbac.authorization.k8s.io/v1/clusterroles/pricemark-pricemark",
             {{"rules", {{{"apiGroups", {""}}, {"resources", {"nodes", "services"}}, {"verbs", {"list", "watch"}}}}}});
    node.start_names();
    EXPECT_TRUE(logs("cannot follow the pods, so their last names stay: the server answered 403"))
        << node.names->errors();
}

} // namespace
} // namespace pricemark::test
