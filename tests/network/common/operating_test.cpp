// Reloads, names and the habits of an operator, with live daemons.
#include <csignal>

#include "common/daemon/reload.h"
#include "common/http/http_client.h"
#include "tests/support/queues.h"

namespace pricemark::test {
namespace {

class Operating : public QueueTest {
protected:
    static Outcome reload(const Host& host, const Service& daemon)
    {
        return run(host, pricemark(fmt::format("reload {}", daemon.process().pid())));
    }

    Scratch scratch;
};

TEST_F(Operating, AReloadFailsIfTheDaemonRefusesIt)
{
    const auto write = [&](const char* lines) {
        return scratch.write("config", std::string("[agent]\nto = 'any'\n") + lines);
    };
    const Service agent = start(router(), "agent --config " + write("dev = 'out'\nprice = 0.2"));
    write("dev = 'out'\nprice = 0.3");
    EXPECT_EQ(reload(router(), agent).status, 0);
    EXPECT_EQ(metric(agent, "pricemark_link_price"), 0.3);
    for (const auto& [lines, reason] : {std::pair{"dev = 'out'\nprise = 1", "line 4"},
                                        {"dev = 'uot'", "no interface 'uot'"},
                                        {"dev = 'out'\ntc-api = 'clsact'", "restart"},
                                        {"price = 1", "`dev` in [agent]"}}) {
        write(lines);
        const Outcome refused = reload(router(), agent);
        EXPECT_EQ(refused.status, 1);
        EXPECT_THAT(refused.errors, HasSubstr(reason));
        EXPECT_EQ(metric(agent, "pricemark_link_price"), 0.3);
    }
    const auto bystander = router().start({"sleep", "30"});
    EXPECT_THAT(run(router(), pricemark(fmt::format("reload {}", bystander->pid()))).errors,
                HasSubstr("is not a pricemark"));
    EXPECT_FALSE(bystander->wait(50ms));
}

TEST_F(Operating, NamesShowEverywhereAndAreReadAgain)
{
    const std::string odd = R"(<b>"a\b"{x}</b>)";
    const std::string config =
        scratch.write("config", "[shared]\nsignals = 'all'\nnames = 'names'\n[receiver]\nlisten = ':9100'\n");
    scratch.write("names", "198.18.0.1 " + odd + "\n198.18.0.2 gateway\n198.18.1.0/24 the office\nlink 7 the uplink\n");
    const Host& far = chain->receiver();
    lift_icmp_limits(*chain);
    const Service agent = start(router(), "agent --dev out --to any --price 0.6 --link-id 7 --config " + config);
    const Service receiver = start(far, "receiver --dev in --listen :9100 --config " + config);
    const auto tcpdump = far.start(words_of("tcpdump -Z root -i in -Q in -s 96 -U -w " + scratch.path("capture")));
    const Iperf transfer(chain->sender(), far, chain->receiver_address(), "-b 10M -l 1000");
    ASSERT_TRUE(
        eventually([&] { return metric(receiver, "pricemark_path_bottleneck", "link_name=\"the uplink\"") == 1; }));

    EXPECT_TRUE(metric(receiver, "pricemark_path_price", R"(src_name="<b>\"a\\b\"{x}</b>",dst_name="the office")"));
    EXPECT_EQ(run({"promtool", "check", "metrics"}, receiver.get("/metrics")).status, 0);
    EXPECT_EQ(metric(agent, "pricemark_link_info", "the uplink"), 1);
    const auto has_all =
        AllOf(HasSubstr(odd + " (198.18.0.1) -> the office (198.18.1.2)"), HasSubstr("the uplink (link 7)"));
    EXPECT_THAT(run(far, pricemark("status --config " + config)).output, has_all);
    EXPECT_TRUE(eventually([&] {
        return testing::Value(
            run(pricemark(fmt::format("analyze {} --config {}", scratch.path("capture"), config))).output, has_all);
    }));
    EXPECT_THAT(run(chain->sender(), pricemark("trace 198.18.1.2 --config " + config)).output,
                AllOf(HasSubstr("gateway (198.18.0.2)"), HasSubstr("the uplink (link 7)")));
    for (const char* address : {"198.18.1.2:9100", "[::1]:9100"})
        EXPECT_THAT(far.inside([&] { return http_get(Endpoint::parse(address), "/"); }), HasSubstr("<script>"));

    scratch.write("names", "198.18.0.1 renamed\n");
    EXPECT_EQ(reload(far, receiver).status, 0);
    EXPECT_TRUE(metric(receiver, "pricemark_path_price", R"(src_name="renamed",dst_name="198.18.1.2")"));
    EXPECT_THAT(start(far, "receiver --dev lo").get("/metrics"), Not(HasSubstr("_name=")));
}

/// Its steps are timed, so it runs alone.
using PathCounters = Operating;

TEST_F(PathCounters, GiveAPathsMeanBetweenScrapes)
{
    const auto set_price = [&](double price) {
        return scratch.write("config", fmt::format("[agent]\nprice = {}\n", price));
    };
    const Service agent = start(router(), plain("agent --dev out --to any --config " + set_price(0.2)));
    const Service receiver = start(chain->receiver(), plain("receiver --dev in")); // whose estimator lags least
    const Iperf transfer(chain->sender(), chain->receiver(), chain->receiver_address(), "-b 10M -l 1000");
    ASSERT_TRUE(eventually([&] { return metric(receiver, "pricemark_path_priced_seconds_total") > 0.2; }));
    const auto counters = [&] {
        return std::array{metric(receiver, "pricemark_path_price_seconds_total").value(),
                          metric(receiver, "pricemark_path_priced_seconds_total").value(), now().count()};
    };
    const auto before = counters();
    double truth = 0;
    // A price counts from when the agent has taken it up.
    auto add_step = [&, last = 0.2, since = before[2]](double price) mutable {
        const double time = now().count();
        truth += std::exchange(last, price) * (time - std::exchange(since, time));
    };
    for (const auto& [price, time] : {std::pair{0.2, 300ms}, {0.8, 700ms}, {0.2, 400ms}, {0.6, 400ms}, {0.2, 300ms}}) {
        set_price(price);
        router().inside([&] { ask_to_reload(agent.process().pid()); });
        add_step(price);
        std::this_thread::sleep_for(time);
    }
    const auto after = counters();
    add_step(0);
    // The gauge shows 0.2 at both ends. Each of four steps is placed to within a reading of 20 ms and the estimator's
    // lag.
    EXPECT_NEAR((after[0] - before[0]) / (after[1] - before[1]), truth / (after[2] - before[2]), 0.02);
    EXPECT_NEAR(after[1] - before[1], after[2] - before[2], 0.15);
}

TEST_F(Operating, QEndsAWatchWhoseAdviceIsWholeInANarrowWindow)
{
    const Service receiver = start(chain->receiver(), "receiver --dev in");
    chain->sender().run("ping -c 1 " + chain->receiver_address());
    const std::string advice = receiver.status()["problem"];
    ASSERT_GT(advice.size(), 40);
    const Host::Visit visit(chain->receiver());
    Process terminal({"script", "-qefc",
                      fmt::format("stty cols 40 rows 24; exec {} status --watch -i 1h", pricemark("")[0]), "/dev/null"},
                     "q");
    EXPECT_EQ(terminal.wait(10s), 0);
    EXPECT_THAT(terminal.output(), AllOf(HasSubstr(words_of(advice).back()), Not(HasSubstr(advice.substr(0, 41)))));
}

} // namespace
} // namespace pricemark::test
