// What `run --shape` learns from, and how it lives beside others.
#include <csignal>

#include "tests/support/quic_load.h"
#include "tests/support/shaping_gateway.h"

namespace pricemark::test {
namespace {

TEST_F(ShapingGateway, APeerIsAWitnessAndWithNoneItSaysSo)
{
    LinePlan plan = steady_line({10e6});
    plan.length = 12s;
    build(plan);
    const QuicLoad quic(*line);
    start_run();
    Json troubles;
    const auto note_troubles = [&](Seconds, const auto&) { troubles = daemon->status()["troubles"]; };
    EXPECT_GT(line->play(note_troubles, std::cref(quic))[outward].between(6s).median / 1ms, 50);
    EXPECT_THAT(troubles.dump(), AllOf(HasSubstr("no_witness"), HasSubstr("--ping")));

    const Service site = start(line->far_host(), "run --history off --peer " + std::string("198.18.1.1"));
    start_run("--peer " + line->far_address());
    std::this_thread::sleep_for(2s);
    const LineRecord::Summary cured = line->play(note_troubles, std::cref(quic))[outward].between(6s);
    fmt::print("QUIC and a peer: {:.0f}% used; median {}; p95 {}\n", 100 * cured.used, to_string(cured.median),
               to_string(cured.p95));
    EXPECT_GT(cured.used, 0.92);
    EXPECT_LT(cured.median / 1ms, 20);
    EXPECT_EQ(troubles, Json::array());
}

TEST_F(ShapingGateway, PingsAreQuickerOnlyUnderLoad)
{
    LinePlan plan = steady_line({10e6});
    std::tie(plan.pinged, plan.length) = std::pair(2, 6s);
    build(plan);
    add_rule(gateway(), "output", "ip protocol icmp counter");
    const auto pings_in = [&](const std::function<void()>& work) {
        const auto count = [&] {
            return Json::parse(gateway().run("nft -j list ruleset"))["nftables"]
                .back()["rule"]["expr"]
                .back()["counter"]["packets"]
                .get<double>();
        };
        const auto [start, before] = std::pair(now(), count());
        work();
        return (count() - before) / (now() - start).count();
    };
    start_run();
    const auto rest = [] { std::this_thread::sleep_for(3s); };
    rest();
    EXPECT_NEAR(pings_in(rest), 10, 1);
    EXPECT_NEAR(pings_in([&] { line->play(); }), 50, 5);
    rest();
    EXPECT_NEAR(pings_in(rest), 10, 1);
}

TEST_F(ShapingGateway, ItBeginsAgainAfterOthersChangesAndLeavesThoseInPlace)
{
    build();
    start_run("--shape-up ..7mbit");
    const auto has = [&](const char* command, const char* words) {
        return eventually([&] { return gateway().run(command).find(words) != std::string::npos; }, 5s);
    };
    gateway().run("tc qdisc del dev out root");
    EXPECT_TRUE(has("tc class show dev out", "rate 7Mbit"));
    gateway().run("tc qdisc del dev out clsact");
    std::this_thread::sleep_for(2.5s);
    EXPECT_TRUE(has("tc filter show dev out ingress", "Redirect to device pmdown"));
    line->laptop().run("ping -c 1 -w 5 " + line->far_address());

    gateway().run("tc qdisc replace dev out root handle 1: " + token_bucket({5e6}, 50ms));
    EXPECT_TRUE(
        eventually([&] { return daemon->status()["troubles"].dump().find("given it a tbf") != std::string::npos; }));
    gateway().inside([] {
        Process({"tc", "-batch", "-"},
                "qdisc replace dev out root handle 2: htb default 1\nclass add dev out classid 2:1 htb rate 30mbit\n")
            .finish();
    });
    EXPECT_TRUE(has("tc class show dev out", "rate 7Mbit"));
    gateway().run("tc class change dev out classid 2:1 htb rate 40mbit");
    EXPECT_TRUE(has("tc class show dev out", "rate 7Mbit"));
    stop(SIGTERM);
    EXPECT_THAT(set_up(), AllOf(HasSubstr("rate 40Mbit"), Not(HasSubstr("pmdown")), Not(HasSubstr("pricemark-was"))));
}

TEST_F(ShapingGateway, AnInterfaceMayComeLaterAndGoAgain)
{
    build();
    daemon = start(gateway(), "run --history off --wait --shape ppp0");
    const auto is_shaped = [&] { return gateway().run("tc qdisc show").find("706d: dev ppp0") != std::string::npos; };
    for (int i = 0; i < 2; i++) {
        gateway().run("ip tuntap add ppp0 mode tun");
        EXPECT_TRUE(eventually(is_shaped, 5s));
        gateway().run("ip link del ppp0");
        EXPECT_TRUE(eventually([&] { return set_up().find("pmdown") == std::string::npos; }, 5s));
    }
}

TEST_F(ShapingGateway, ItTakesLittleOfACore)
{
    LinePlan plan = steady_line({500e6});
    plan.length = 10s;
    for (const bool is_shaped : {false, true}) {
        plan.is_shaped = is_shaped;
        daemon.reset();
        build(plan);
        start_run();
        const auto share_in = [&](const std::function<void()>& work) {
            const auto [start, before] = std::pair(now(), cpu_time_of(daemon->process().pid()));
            work();
            return (cpu_time_of(daemon->process().pid()) - before) / (now() - start);
        };
        const double idle = share_in([] { std::this_thread::sleep_for(10s); });
        const double busy = share_in([&] { line->play(); });
        fmt::print("{}: {:.1f}% of a core when idle, and {:.1f}% at 500 Mbit/s\n", is_shaped ? "run --shape" : "run",
                   100 * idle, 100 * busy);
        EXPECT_LT(busy, 0.1);
    }
}

TEST_F(RootTest, TheShapingDemoShowsTheCure)
{
    const Outcome demo = run(pricemark("demo --scenario shape --speed 1.5"));
    fmt::print("{}", demo.output);
    EXPECT_EQ(demo.status, 0) << demo.errors;
    EXPECT_THAT(demo.output,
                testing::ContainsRegex("queue was [0-9]{3} ms at the median(.|\n)*queue was 1?[0-9] ms at the median"));
}

} // namespace
} // namespace pricemark::test
