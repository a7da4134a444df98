#include <csignal>

#include "tests/support/shaping_gateway.h"

namespace pricemark::test {
namespace {

TEST_F(ShapingGateway, CuresAnUploadsQueueRemembersTheRateAndPutsAllBack)
{
    LinePlan plan = steady_line({10e6});
    plan.length = 4s;
    build(plan);
    const std::string before = set_up();
    start_run("--dev out");
    Json status;
    const LineRecord::Summary cured =
        line->play([&](Seconds, const auto&) { status = daemon->status(); })[outward].between(2s);
    EXPECT_GT(cured.used, 0.8);
    EXPECT_LT(cured.median / 1ms, 25) << "of 200";
    EXPECT_LT(status["lines"][0]["up"]["wait"]["seconds"], 0.025) << status["lines"];
    EXPECT_EQ(status["agent"]["links"].size(), 2) << "it prices its ifb too";
    EXPECT_EQ(status["agent"]["links"][1]["rate_bits_per_second"], nullptr) << "which has no limit yet";
    EXPECT_NEAR(metric(*daemon, "pricemark_shaper_bytes_per_second", "\"up\"").value_or(0), 1.25e6, 0.6e6);
    EXPECT_THAT(run(gateway(), pricemark("status")).output,
                AllOf(HasSubstr("The shaper of out up: "), HasSubstr("out down: no limit")));
    const Json charted = Json::parse(daemon->get("/history?of=out+up&since=1m"))["shaper_bits_per_second"];
    EXPECT_GT(std::ranges::max(charted.get<std::vector<Json>>()), 8e6);
    stop(SIGTERM);
    EXPECT_EQ(set_up(), before);
    EXPECT_THAT(run(pricemark("report -o - --state-dir " + scratch.path("state"))).output, HasSubstr("Our shaper"));

    start_run("--shape-down off");
    ASSERT_TRUE(eventually([&] { return shaper("up").is_object(); }));
    EXPECT_NEAR(rate("up"), 10e6, 5e6);
    EXPECT_TRUE(shaper("down").is_null());
}

class Unshaping : public ShapingGateway {
protected:
    void tc(const std::string& commands) const
    {
        gateway().inside([&] { Process({"tc", "-batch", "-"}, commands).finish(); });
    }

    /// As SQM's simplest script does.
    void add_sqm() const
    {
        gateway().run("ip link add ifb4out up type ifb");
        for (const char* device : {"out", "ifb4out"})
            tc(fmt::format("qdisc add dev {0} root handle 1: htb default 10\nclass add dev {0} parent 1: classid 1:1 "
                           "htb rate 30mbit\n"
                           "class add dev {0} parent 1:1 classid 1:10 htb rate 30mbit prio 2\nqdisc add dev {0} parent "
                           "1:10 pfifo limit 30\n",
                           device));
        tc("qdisc add dev out ingress\nfilter add dev out parent ffff: prio 10 u32 match u32 0 0 action mirred egress "
           "redirect dev ifb4out\n");
    }
};

TEST_F(Unshaping, AfterAKillOneCommandOrTheNextStartPutsAllBack)
{
    build();
    const std::string before = set_up();
    start_run("--dev out");
    EXPECT_THAT(run(gateway(), pricemark("unshape")).output, HasSubstr("nothing to put back"));
    stop(SIGKILL);
    EXPECT_NE(set_up(), before);
    line->laptop().run("ping -c 1 -w 5 " + line->far_address());
    EXPECT_THAT(run(gateway(), pricemark("unshape")).output, HasSubstr("removed the shaper from out"));
    EXPECT_EQ(set_up(), before);

    start_run("--dev out");
    stop(SIGKILL);
    daemon = start(gateway(), "run --history off --dev lo");
    EXPECT_EQ(set_up(), before);
}

TEST_F(Unshaping, AShaperThatIsThereHasOnlyItsRateMoved)
{
    build();
    add_sqm();
    const std::string before = set_up();
    for (const int signal : {SIGTERM, SIGKILL}) {
        start_run("--history off --dev lo --shape-up ..7mbit --shape-down ..9mbit");
        EXPECT_THAT(gateway().run("tc class show dev out"),
                    AllOf(HasSubstr("prio 2 rate 7Mbit"), Not(HasSubstr("30Mbit"))));
        EXPECT_THAT(gateway().run("tc class show dev ifb4out"), HasSubstr("rate 9Mbit"));
        stop(signal);
        if (signal == SIGKILL) {
            EXPECT_THAT(run(gateway(), pricemark("unshape")).output, HasSubstr("put back the rate of ifb4out"));
        }
        EXPECT_EQ(set_up(), before);
    }
}

TEST_F(Unshaping, AnyOtherSetUpIsRefusedAndLeftAsItIs)
{
    build();
    const auto expect_refusal = [&](const std::string& commands, const char* words) {
        tc(commands);
        const std::string before = set_up();
        const Outcome refused = run(gateway(), pricemark("run --history off --shape out"));
        EXPECT_EQ(refused.status, 1);
        EXPECT_THAT(refused.errors, HasSubstr(words));
        EXPECT_EQ(set_up(), before);
    };
    expect_refusal("qdisc add dev out clsact\nfilter add dev out ingress u32 match ip src 192.0.2.1\n",
                   "--shape-down off");
    expect_refusal("qdisc add dev out root " + token_bucket({5e6}, 50ms), "given it a tbf qdisc");
    expect_refusal("qdisc replace dev out root handle 1: htb default 1\nclass add dev out classid 1:1 htb rate 1mbit\n"
                   "class add dev out classid 1:2 htb rate 1mbit\n",
                   "2 classes");
    EXPECT_THAT(run(gateway(), pricemark("run --history off --shape uot")).errors, HasSubstr("uot"));
}

} // namespace
} // namespace pricemark::test
