// Two nodes that run the chart's command lines, with pods that the real plugins have wired.
#include <set>

#include "common/http/http_client.h"
#include "tests/kubernetes/node.h"
#include "tests/support/prometheus.h"

namespace pricemark::test {
namespace {

class TwoNodes : public RootTest {
protected:
    void SetUp() override
    {
        RootTest::SetUp();
        if (IsSkipped() || HasFailure())
            return;
        api.emplace().install_chart(Json::object());
        for (const unsigned number : {1U, 2U}) {
            Node& node = (number == 1 ? one : two).emplace(*api, number);
            node.start_daemon();
            node.start_names();
        }
    }

    static double ping_delay(const Pod& from, const Pod& to)
    {
        return mean_round_trip(from.host().run("ping -q -c 40 -i 0.05 " + to.address()));
    }

    /// The names and labels of its series, but for the receiver's paths and peers, which come with their traffic.
    static std::set<std::string> series_of(const Node& node)
    {
        std::set<std::string> all;
        const std::string page = node.page("/metrics");
        for (const std::string_view line : split(page, '\n'))
            if (!line.starts_with('#') && !line.starts_with("pricemark_path_") && !line.starts_with("pricemark_peer_"))
                all.emplace(line.substr(0, line.rfind(' ')));
        return all;
    }

    std::optional<ApiServer> api;
    std::optional<Node> one;
    std::optional<Node> two;
};

TEST_F(TwoNodes, ShowTheLimitedPodTheFloodingWorkloadAndTheDelayByName)
{
    const std::string odd = R"(<img src="x">'loader')";
    const auto victim = two->add_pod("db", "db-1", {20e6});
    auto loader = one->add_pod(odd, "loader-1");
    const Prometheus prometheus(api->host(), {two->address + ":9761"}, {}, "1s", two->volumes.path("token/token"));
    auto flood = std::make_unique<Iperf>(loader->host(), victim->host(), victim->address(), "-u -b 22M");
    const auto filler = [&] {
        return two->link("dev", victim->link()).value("/fillers/0"_json_pointer, Json::object());
    };
    ASSERT_TRUE(eventually([&] { return filler().value("src_name", "") == "shop/" + odd; })) << two->page("/status");
    const double truth = ping_delay(*loader, *victim);
    const Json link = two->link("link_name", "node-2, to pod shop/db-1");
    fmt::print("ping {:.1f} ms, the agent {:.1f}\n", 1e3 * truth, 1e3 * link.value("delay_seconds", 0.0));
    EXPECT_GT(truth, 0.02);
    EXPECT_NEAR(link.value("delay_seconds", 0.0), truth, 0.15 * truth);
    const std::string status = two->exec("status").output;
    fmt::print("{}", status);
    EXPECT_THAT(status, HasSubstr(fmt::format("node-2, to pod shop/db-1 ({}) was lately filled by 100% shop/{} ({})",
                                              victim->link(), odd, loader->address())));

    std::optional<Flow> light;
    light.emplace(loader->host(), victim->host(), victim->address(), FlowOptions{.max_rate = BitRate{1e5}});
    Json wait;
    EXPECT_TRUE(eventually([&] { return (wait = two->path_from(loader->address())["wait"])["verdict"] == "slow"; }));
    EXPECT_NEAR(number_at(wait, "seconds").value_or(0), truth, 0.15 * truth) << wait;
    EXPECT_EQ(text_at(wait, "link_name"), "node-2, to pod shop/db-1");

    Json found;
    const auto query = [&](const std::string& expression) {
        return eventually([&] { return !(found = prometheus.query(expression)).empty(); });
    };
    ASSERT_TRUE(query(R"(pricemark_link_filler_share{dev="node-2, to shop/db",dst="shop/db"} > 0.9)"));
    EXPECT_EQ(found[0]["metric"]["src"], "shop/" + odd);
    ASSERT_TRUE(query(R"(pricemark_link_delay_seconds{dev="node-2, to shop/db"})"));
    EXPECT_NEAR(std::stod(found[0]["value"][1].get<std::string>()), truth, 0.15 * truth);
    EXPECT_THAT(two->page("/metrics"), HasSubstr("pricemark_marker_packets_total{outcome=\"marked\"} 0\n"))
        << "by default it only watches";

    // Other pods of the same two workloads make no new series.
    const std::set<std::string> before = series_of(*two);
    light.reset();
    flood.reset();
    loader.reset();
    api->remove_pod("loader-1");
    const auto second = two->add_pod("db", "db-2", {20e6});
    loader = one->add_pod(odd, "loader-2");
    flood = std::make_unique<Iperf>(loader->host(), second->host(), second->address(), "-u -b 22M");
    EXPECT_TRUE(eventually([&] {
        return two->link("link_name", "node-2, to pod shop/db-2").value("/fillers/0/src_name"_json_pointer, "") ==
               "shop/" + odd;
    }));
    EXPECT_THAT(series_of(*two), testing::IsSubsetOf(before));
}

TEST_F(TwoNodes, HaveAHubWhoseFirstSentenceTellsOfAFloodButOnlyToThoseWithTheToken)
{
    const auto home = one->add_pod("hub", "hub-1");
    const auto hub = one->start_hub(*home);
    const auto ask = [&](const std::string& server, const std::string& token) {
        return home->host().inside([&] { return http_get(Endpoint::parse(server), "/status", token); });
    };
    for (const std::string& server : Words{"127.0.0.1:9766", two->address + ":9761", two->address + ":9766"})
        EXPECT_THROW(ask(server, ""), Unauthorized) << server;

    const std::string token = api->page_token();
    unsigned floods = 0;
    for (const auto& [family, has_client] : {std::pair(PM_IPV4, false), {PM_IPV6, false}, {PM_IPV6, true}}) {
        const std::string number = std::to_string(++floods);
        const auto victim = two->add_pod("db", "db-" + number, {20e6}, {}, family);
        const auto loader = one->add_pod("loader" + number, "loader-" + number, {}, {}, family);
        loader->host().run("ping -c 1 -w 10 " + victim->address());
        const Iperf flood(loader->host(), victim->host(), victim->address(), "-u -b 22M");
        const auto client = one->add_pod("web", "web-" + number, {}, {}, family);
        std::optional<Flow> light;
        if (has_client)
            light.emplace(client->host(), victim->host(), victim->address(), FlowOptions{.max_rate = BitRate{1e5}});
        const std::string story = fmt::format(" ms at node-2, to pod shop/db-{0}, which shop/loader{0} fills", number);
        const auto headline = [&] { return text_at(Json::parse(ask("127.0.0.1:9766", token)), "headline"); };
        ASSERT_TRUE(eventually([&] { return headline().find(story) != std::string::npos; })) << headline();
        const double truth = ping_delay(*loader, *victim);
        const std::string said = headline();
        fmt::print("ping {:.1f} ms: {}\n", 1e3 * truth, said);
        ASSERT_THAT(said, HasSubstr(story));
        EXPECT_TRUE(!has_client || said.starts_with("shop/web to shop/db waits"));
        const std::size_t end = said.find(story);
        EXPECT_NEAR(std::stod(said.substr(said.rfind(' ', end - 1))), 1e3 * truth, 150 * truth);
    }
}

TEST_F(TwoNodes, MarkOnceRangesAreNamedAndNameALinkOfTheOtherNode)
{
    api->install_chart({{"ranges", {"198.18.0.0/15"}}});
    one->sync_settings();
    two->sync_settings();
    const auto backup = one->add_pod("backup", "backup-1", {}, {20e6});
    const auto store = two->add_pod("store", "store-1");
    const Prometheus prometheus(api->host(), {one->address + ":9761", two->address + ":9761"}, {}, "1s",
                                two->volumes.path("token/token"));
    const Iperf transfer(backup->host(), store->host(), store->address(), "-C cubic");
    Json path;
    ASSERT_TRUE(eventually([&] {
        path = two->path_from(backup->address());
        return path["signals"]["bottleneck"].contains("link_name");
    })) << path
        << one->page("/status");
    EXPECT_EQ(path["signals"]["bottleneck"]["link_name"], "node-1, from pod shop/backup-1");
    EXPECT_EQ(path["src_name"], "shop/backup");
    EXPECT_EQ(path["dst_name"], "shop/store");
    fmt::print("{}", two->exec("status").output);

    // As the rule path:pricemark_path_bottleneck:link joins them.
    EXPECT_TRUE(eventually([&] {
        return !prometheus
                    .query(R"(pricemark_path_bottleneck{src="shop/backup",dst="shop/store"} * on (link_id) )"
                           R"(pricemark_link_info{dev="node-1, from shop/backup"})")
                    .empty();
    }));
    EXPECT_THAT(two->page("/metrics"), Not(HasSubstr("198.19.")));
    EXPECT_THAT(one->exec("doctor").output,
                AllOf(HasSubstr("is of the bridge plugin"), HasSubstr("is of the bandwidth plugin")));
}

TEST_F(TwoNodes, WatchEachOtherAndGoOnWhileTheApiIsAway)
{
    const auto pod = two->add_pod("db", "db-1", {20e6});
    const auto peer_is_up = [](const Node& node, const Node& far) {
        const Json path = node.path_from(far.address, true);
        return path.value("peer_state", "") == "up" && path.value("src_name", "") == far.name;
    };
    const auto is_priced_by_name = [&] {
        return two->link("link_name", "node-2, to pod shop/db-1")["price"].is_number();
    };
    EXPECT_TRUE(eventually([&] { return peer_is_up(*one, *two) && peer_is_up(*two, *one) && is_priced_by_name(); }))
        << two->page("/status") << two->daemon->errors();
    EXPECT_EQ(two->link("dev", "eth0")["link_name"], "node-2");

    two->start_names();
    ASSERT_TRUE(eventually([&] { return two->names_are_current(); }));
    api->kill();
    EXPECT_TRUE(eventually([&] { return !two->names_are_current(); }));
    EXPECT_FALSE(eventually([&] { return !is_priced_by_name() || !peer_is_up(*two, *one); }, 3s));
    EXPECT_EQ(two->page("/healthz"), "true");
}

} // namespace
} // namespace pricemark::test
