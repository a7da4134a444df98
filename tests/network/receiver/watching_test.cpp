// What an operator looks at: Prometheus, the dashboard, status and captures.
#include <sys/un.h>

#include <csignal>
#include <list>

#include "common/system/socket.h"
#include "tests/support/prometheus.h"
#include "tests/support/queues.h"

namespace pricemark::test {
namespace {

using Watching = QueueTest;

/// Those of the panels, and the series that the variables take their choices from.
Words dashboard_queries()
{
    const Json dashboard = Json::parse(read_file(PRICEMARK_SOURCE "/deploy/grafana/pricemark.json"));
    Words queries;
    for (const Json& panel : dashboard["panels"])
        for (const Json& target : panel.value("targets", Json::array()))
            queries.push_back(target["expr"]);
    for (const Json& variable : dashboard["templating"]["list"])
        if (const std::string query = variable["query"]; variable["type"] == "query")
            queries.push_back(replaced(query.substr(0, query.rfind(',')), "label_values(", ""));
    return queries;
}

TEST_F(Watching, PrometheusAnswersEveryQueryOfTheDashboard)
{
    chain->shape(1, {20e6}, 200ms);
    const Service agent = start(router(), "agent --dev out --to any --signals all");
    const Service receiver = start(chain->receiver(), "receiver --dev in --signals all --listen 198.18.1.2:9762");
    const Flow flow = load(50'000);
    const Chain::Side office = chain->add_side_host(1);
    office.host->run("ip route add default dev out");
    const Service gateway = start(*office.host, "run --history off --listen :9760 --ping " + Chain::address(0));
    const Prometheus prometheus(router(), {"127.0.0.1:9761", "127.0.0.1:9"},
                                {"198.18.1.2:9762", office.address + ":9760"}, "500ms");
    ASSERT_TRUE(eventually([&] { return !prometheus.query("pricemark_path_price > 0.1").empty(); }, 40s));

    const Words queries = dashboard_queries();
    EXPECT_GT(queries.size(), 25);
    for (std::string query : queries) {
        for (const auto& [variable, value] : {std::pair{"$src", "198.18.0.1"},
                                              {"$dst", "198.18.1.2"},
                                              {"$agent", ".*"},
                                              {"$dev", ".*"},
                                              {"$__rate_interval", "1m"}})
            query = replaced(query, variable, value);
        EXPECT_TRUE(eventually([&] {
            const Json result = prometheus.query(query);
            return !result.empty() && result[0]["value"][1] != "NaN";
        })) << query;
    }
    EXPECT_EQ(prometheus.query("count(group by (fingerprint) (pricemark_settings_info))")[0]["value"][1], "1");
    EXPECT_EQ(prometheus.query(*std::ranges::find_if(
                  queries, [](const std::string& each) { return each.starts_with("count(up"); }))[0]["value"][1],
              "1")
        << "agents that are down";
    for (const Service* service : {&agent, &receiver}) {
        const Outcome check = run({"promtool", "check", "metrics"}, service->get("/metrics"));
        EXPECT_EQ(check.status, 0) << check.errors;
    }
}

TEST_F(Watching, ThePercentileTellsPricesApart)
{
    const Service agent = start(router(), "agent --dev in out --to any --price in=0.26 out=0.49");
    const Prometheus prometheus(router(), {"127.0.0.1:9761"}, {}, "200ms");
    for (const auto& [link, price] : {std::pair{"in", 0.26}, {"out", 0.49}}) {
        Json result;
        const std::string query = fmt::format("dev:pricemark_link_price:p99_5m{{dev='{}'}} > 0", link);
        ASSERT_TRUE(eventually([&] { return !(result = prometheus.query(query)).empty(); }, 40s));
        EXPECT_NEAR(std::stod(result[0]["value"][1].get<std::string>()), price, 0.02);
    }
}

TEST(Rules, PassTheirTests)
{
    const Outcome outcome = run({"promtool", "test", "rules", PRICEMARK_SOURCE "/deploy/prometheus/rules_test.yml"});
    EXPECT_EQ(outcome.status, 0) << outcome.output << outcome.errors;
}

TEST_F(Watching, ThePeakOutlastsAQueueThatNoScrapeSaw)
{
    chain->shape(1, {20e6}, 200ms);
    const Service agent = start(router(), "agent --dev out --to any");
    const Service receiver = start(chain->receiver(), "receiver --dev in");
    // Paced by its program. The kernel would send this rate as 23 large packets a second, each of them one probe.
    const Iperf light(chain->sender(), chain->receiver(), chain->receiver_address(), "-b 2M -l 250 -N");
    {
        const Flow burst = load(70'000);
        ASSERT_TRUE(eventually([&] { return burst.received_bytes() > 2e6; }));
    }
    ASSERT_TRUE(eventually([&] { return metric(receiver, "pricemark_path_price").value_or(1) < 0.05; }))
        << receiver.status() << agent.status();
    EXPECT_GT(metric(agent, "pricemark_link_price_peak"), 0.2);
    EXPECT_NEAR(metric(receiver, "pricemark_path_price_peak").value_or(0),
                metric(agent, "pricemark_link_price_peak").value_or(9), 0.1);
    EXPECT_LT(metric(agent, "pricemark_link_price_readings_bucket", "le=\"0.1\""),
              metric(agent, "pricemark_link_price_readings_count").value_or(0) - 50);
}

TEST_F(Watching, RudeClientsCannotStallPricing)
{
    const Service agent = start(router(), "agent --dev out --to any --price 0.5");
    const Iperf transfer(chain->sender(), chain->receiver(), chain->receiver_address(), "-b 10M -l 1000");
    {
        std::list<Fd> clients;
        for (int i = 0; i < 40; i++) {
            const Fd& client = clients.emplace_back(router().inside([] { return open_socket(PM_IPV4, SOCK_STREAM); }));
            connect_socket(client, Endpoint::parse("127.0.0.1:9761"));
            const std::string text =
                Words{"", "GET /metr", "GET /metrics HTTP/1.1\r\n\r\n", std::string(20'000, '\xff')}[i % 4];
            send(client.get(), text.data(), text.size(), MSG_NOSIGNAL);
        }
        std::this_thread::sleep_for(2s); // longer than the agent's lease
    }
    EXPECT_GT(metric(agent, "pricemark_marker_packets_total", "\"marked"), 500);
    EXPECT_EQ(metric(agent, "pricemark_marker_stale_packets_total"), 0);
    EXPECT_THAT(error_of([&] { static_cast<void>(agent.get("/../etc/passwd")); }), HasSubstr("404"));
}

TEST_F(Watching, AnOddInterfaceNameStaysText)
{
    const std::string name = "a\"\\{\xff\x1b";
    router().run(fmt::format("ip link add {} type bridge", name));
    const Service agent = start(router(), fmt::format("agent --dev {} --to any --price 0.5", name));
    EXPECT_EQ(run({"promtool", "check", "metrics"}, agent.get("/metrics")).status, 0);
    EXPECT_THAT(run(router(), pricemark("status")).output, HasSubstr(R"(a"\{\xff\x1b)"));
}

TEST_F(Watching, StatusShowsTheWorstFirstAndSaysWhyThereAreNoPaths)
{
    const Host& host = chain->receiver();
    EXPECT_THAT(run(host, pricemark("status")).errors, HasSubstr("nothing running"));
    const Service agent = start(router(), "agent --dev in out --to any --price in=0.1 out=0.6");
    EXPECT_THAT(run(router(), pricemark("status")).output,
                testing::MatchesRegex("out is slow: packets wait 60 ms.\n\nThe agent .*\nout +60 ms .*\nin +10 ms.*"));

    const Service receiver = start(host, "receiver --dev in");
    chain->sender().run("ping -c 1 " + chain->receiver_address());
    EXPECT_THAT(run(host, unprivileged(pricemark("status"))).output, HasSubstr("all traffic seen is Not-ECT"));

    const Iperf transfer(chain->sender(), host, chain->receiver_address(), "-b 10M -l 1000");
    settled_price(receiver, Chain::address(0));
    EXPECT_NEAR(Json::parse(run(host, pricemark("status --json")).output)["receiver"]["paths"][0]["price"], 0.6, 0.005);
    const auto watch = host.start(pricemark("status --watch -i 50ms"));
    EXPECT_TRUE(eventually([&] { return watch->output().find("▅▅▅▅") != std::string::npos; })) << watch->output();
    watch->signal(SIGINT);
    EXPECT_EQ(watch->wait(5s), 0);
}

TEST_F(Watching, AnalyzeAgreesWithTheLiveReceiver)
{
    for (const char* scheme : {"dmtm", "ram"}) {
        const Scratch scratch;
        const Service agent = start(router(), fmt::format("agent --dev out --to any --price 0.37 --scheme {}", scheme));
        const Service receiver = start(chain->receiver(), fmt::format("receiver --dev in --scheme {}", scheme));
        const auto tcpdump = chain->receiver().start(
            words_of("tcpdump -Z root -i in -Q in -s 96 -B 65536 --immediate-mode -U -w " + scratch.path("capture")));
        ASSERT_TRUE(eventually([&] { return tcpdump->errors().find("listening") != std::string::npos; }));
        {
            const Flow flow(chain->sender(), chain->receiver(), chain->receiver_address(),
                            {.max_rate = BitRate{200e6}});
            ASSERT_TRUE(eventually([&] { return flow.received_bytes() > 3e7; }));
        }
        Json live;
        Json offline;
        ASSERT_TRUE(eventually([&] {
            live = receiver.path_from(Chain::address(0));
            offline = Json::parse(
                run(pricemark(fmt::format("analyze {} --json --scheme {}", scratch.path("capture"), scheme)))
                    .output)["paths"][0];
            return offline == Json::parse(run(pricemark(fmt::format("analyze {} --json --scheme {}",
                                                                    scratch.path("capture"), scheme)))
                                              .output)["paths"][0];
        }));
        fmt::print("{}: live {}, analyze {}\n", scheme, live["price"].dump(), offline["price"].dump());
        // Not exactly, since the kernel drops a sample when two CPUs meet on a path.
        for (const char* field : {"price", "lower", "upper"})
            EXPECT_NEAR(offline[field], live[field], 0.003) << scheme << " " << field;
    }
}

TEST_F(Watching, SystemdIsToldOfReadinessReloadsAndLife)
{
    const Scratch scratch;
    const Fd systemd(socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
    scratch.path("notify").copy(address.sun_path, sizeof address.sun_path - 1);
    ASSERT_EQ(bind(systemd.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
    const auto hears = [&](std::string_view expected) {
        return eventually([&] {
            std::array<char, 64> message{};
            return recv(systemd.get(), message.data(), message.size() - 1, 0) > 0 && message.data() == expected;
        });
    };
    Words command = pricemark("agent --dev out --to any");
    command.insert(command.begin(), {"env", "NOTIFY_SOCKET=" + scratch.path("notify")});
    const Service agent(router(), command);
    EXPECT_TRUE(hears("READY=1") && hears("WATCHDOG=1"));
    agent.process().signal(SIGHUP);
    EXPECT_TRUE(hears("RELOADING=1") && hears("READY=1") && hears("WATCHDOG=1"));
}

} // namespace
} // namespace pricemark::test
