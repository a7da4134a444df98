// kubelet changes settings of the whole kernel, so the node is a qemu guest. Its network ends at the API server's Host.
#include "common/http/http_client.h"
#include "tests/kubernetes/api_server.h"

namespace pricemark::test {
namespace {

class Kubelet : public RootTest {};

TEST_F(Kubelet, RunsTheChartsPodFromItsImageAndItFollowsItsSettings)
{
    const ApiServer api;
    const Host& host = api.host();
    const auto controllers = host.start(api.command(
        "kube-controller-manager --leader-elect=false --controllers daemonset,serviceaccount,root-ca-cert-publisher "
        "--root-ca-file " +
        api.certificate()));
    const auto scheduler = host.start(api.command("kube-scheduler --leader-elect=false"));
    const Json without_hub = {"hub", {{"enabled", false}}}; // the guest has no network for pods
    api.install_chart({{"expose", true}, without_hub});
    const auto guest = host.start({"env",
                                   fmt::format("NIC=user,model=virtio-net-pci,ipv6=off,net=10.96.0.0/24,host={},"
                                               "hostfwd=tcp:127.0.0.1:9761-:9761",
                                               ApiServer::address),
                                   PRICEMARK_SOURCE "/tests/kernel/run", "tests/kubernetes/guest " + api.kubeconfig()});

    Json containers;
    const auto all_have = [&](const char* key, const Json& value) {
        containers = api.must("GET", "/api/v1/namespaces/pricemark/pods")
                         .value("/items/0/status/containerStatuses"_json_pointer, Json::array());
        return std::ranges::count_if(containers, [&](const Json& each) { return each.at(key) == value; }) == 2;
    };
    const auto has_ended = [&] {
        return guest->wait(1s) ||
               std::ranges::any_of(containers, [](const Json& each) { return each.at("restartCount") > 0; });
    };
    std::ignore = eventually([&] { return all_have("ready", true) || has_ended(); }, 20min);
    ASSERT_TRUE(all_have("ready", true)) << containers << guest->output() << guest->errors();

    const auto page = [&, token = api.page_token()] {
        return host.inside([&] { return http_get(Endpoint::parse("127.0.0.1:9761"), "/status", token); });
    };
    EXPECT_THAT(page(), AllOf(HasSubstr(R"("link_name":"guest")"), HasSubstr("only watches")));
    // The API's answers to the node make a path, which has a name only if pricemark-kube has its token.
    EXPECT_TRUE(eventually([&] { return page().find(R"("dst_name":"guest")") != std::string::npos; }, 2min)) << page();
    api.install_chart({{"expose", true}, without_hub, {"ranges", {"10.96.0.0/24"}}});
    EXPECT_TRUE(eventually([&] { return !guest->wait(1s) && page().find("only watches") == std::string::npos; }, 3min));
    EXPECT_TRUE(all_have("restartCount", 0)) << containers;
    fmt::print("{}\n{}\n", guest->output(), page());
}

} // namespace
} // namespace pricemark::test
