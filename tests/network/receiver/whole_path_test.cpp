// What the receiver measures by itself, against ping and the kernel's own counters.
#include "tests/support/requests.h"
#include "tests/support/unpriced.h"

namespace pricemark::test {
namespace {

/// The bytes that each of the host's nftables counters has had.
std::vector<double> counted_by(const Host& host)
{
    std::vector<double> counts;
    for (const Json rules = Json::parse(host.run("nft -j list ruleset")); const Json& entry : rules["nftables"])
        for (const Json& step : entry.value("rule", Json::object()).value("expr", Json::array()))
            if (step.contains("counter"))
                counts.push_back(step["counter"]["bytes"]);
    return counts;
}

class WholePathTest : public PastAnAgent {
protected:
    [[nodiscard]] Flow load(pm_family family = PM_IPV4) const
    {
        return {chain->sender(), chain->receiver(), chain->receiver_address(family), {.window_bytes = 70'000}};
    }

    /// Holds a transfer to 8 Mbit/s by doing this to what is above that, and compares the share that it is done to.
    void police(const char* action, const char* field, const char* words)
    {
        add_rule((*chain)[1], "forward", "iif in counter");
        add_rule((*chain)[1], "forward", fmt::format("iif in limit rate over 1000 kbytes/second counter {}", action));
        start_all();
        const Flow flow(chain->sender(), chain->receiver(), chain->receiver_address());
        std::this_thread::sleep_for(4s);
        const std::vector<double> counts = counted_by((*chain)[1]);
        Json shown = path();
        const Json measured = shown["measured"];
        fmt::print("{}: {:.4f}, measured {}\n", action, counts.at(1) / counts.at(0), measured.dump());
        ASSERT_TRUE(measured[field].is_number());
        EXPECT_NEAR(std::log(measured[field].get<double>() * counts[0] / counts[1]), 0, std::log(1.5));
        EXPECT_LT(measured["delay_seconds"], 0.002);
        EXPECT_TRUE(shown["signals"]["spare"]["value"].is_null()) << shown;
        expect_finding(words);
    }

    [[nodiscard]] Json measured_once_there_is_a_delay(const Service& service, double least = 0.02) const
    {
        Json measured;
        EXPECT_TRUE(
            eventually([&] { return (measured = service.path_from(source)["measured"])["delay_seconds"] >= least; }));
        return measured;
    }
};

TEST_F(WholePathTest, AQueueWithNoAgentIsMeasuredAndOneWithAnAgentIsExplained)
{
    chain->shape(2, {20e6}, 200ms);
    start_all();
    {
        const Flow flow = load();
        expect_finding("at a link with no agent");
        expect_measured_as_ping(chain->receiver_address());
        EXPECT_GT(metric(*receiver, "pricemark_path_unexplained_delay_seconds"), 0.02);
    }
    const Service second = start((*chain)[2], "agent --dev out --to any --signals all");
    source = to_string(parse_address(Chain::address(0, PM_IPV6)));
    chain->sender().run("ping -c 1 -w 10 " + chain->receiver_address(PM_IPV6));
    const Flow flow = load(PM_IPV6);
    ASSERT_GT(measured_once_there_is_a_delay(*receiver)["delay_seconds"], 0.02);
    expect_measured_as_ping(chain->receiver_address(PM_IPV6));
    const Json measured = path()["measured"];
    EXPECT_LT(measured["unexplained_seconds"], 0.002);
    EXPECT_TRUE(measured["unexplained_seconds"].is_number() && measured["finding"].is_null()) << measured;
}

TEST_F(WholePathTest, APolicersDropsAreMeasured)
{
    police("drop", "loss_ratio", "of packets are lost");
}

TEST_F(WholePathTest, APolicersCeMarksAreMeasured)
{
    police("ip ecn != not-ect ip ecn set ce", "ce_ratio", "get CE");
}

TEST_F(WholePathTest, WithoutEcnAGatewayAndACaptureMeasureItAndALateFlowGivesABound)
{
    chain->sender().sysctl("ipv4/tcp_ecn", "2");
    chain->shape(1, {20e6}, 200ms);
    receiver = start((*chain)[2], "receiver --dev in --hook xdp");
    const Service off = start(chain->receiver(), "receiver --dev in --measure off");
    const Scratch scratch;
    const auto tcpdump = chain->receiver().start(words_of("tcpdump -Z root -U -i in -s 128 -w " + scratch.path("tcp")));
    ASSERT_TRUE(eventually([&] { return tcpdump->errors().find("listening") != std::string::npos; }));
    chain->sender().run("ping -c 1 -w 10 " + chain->receiver_address(PM_IPV6));
    const Flow flow = load();
    ASSERT_GT(measured_once_there_is_a_delay(*receiver)["delay_seconds"], 0.02);
    const Flow late(chain->sender(), chain->receiver(), chain->receiver_address(PM_IPV6), {.max_rate = BitRate{1e6}});
    expect_measured_as_ping(chain->receiver_address());
    const Json live = path();
    EXPECT_TRUE(live["price"].is_null());
    EXPECT_THAT(receiver->status()["problem"].dump(), HasSubstr("tcp_ecn=1"));
    EXPECT_THAT(run((*chain)[2], pricemark("status")).output, HasSubstr("tcp_ecn=1")) << "an agent could name the link";
    const Json of_late = receiver->path_from(to_string(parse_address(Chain::address(0, PM_IPV6))))["measured"];
    EXPECT_EQ(of_late["is_lower_bound"], true) << of_late;
    EXPECT_TRUE(off.status()["paths"].empty());

    const Json captured = Json::parse(run(pricemark("analyze --json " + scratch.path("tcp"))).output)["paths"].at(0);
    EXPECT_EQ(captured["src"], source);
    EXPECT_NEAR(captured["measured"]["delay_seconds"], live["measured"]["delay_seconds"], 0.008);
}

TEST_F(WholePathTest, AQueueOnTheWayBackIsNoDelayOneWay)
{
    (*chain)[1].run("tc qdisc add dev in root " + token_bucket({20e6}, 200ms));
    receiver = start(chain->receiver(), "receiver --dev in");
    const Flow light(chain->sender(), chain->receiver(), chain->receiver_address(), {.max_rate = BitRate{2e6}});
    const Flow back(chain->receiver(), chain->sender(), Chain::address(0, PM_IPV6), {.window_bytes = 70'000});
    ASSERT_TRUE(eventually([&] { return back.received_bytes() > 1e6; }));
    EXPECT_GT(mean_round_trip(chain->sender().run("ping -q -c 5 -i 0.1 " + chain->receiver_address())), 0.02);
    const Json measured = measured_once_there_is_a_delay(*receiver, 0);
    EXPECT_EQ(measured["method"], "one_way");
    EXPECT_LT(measured["delay_seconds"], 0.002);
}

TEST_F(WholePathTest, ShortRequestsShowAQueueWithin5SecondsWhicheverSideOpens)
{
    chain->shape(2, {20e6}, 200ms);
    const Chain::Side uploader = chain->add_side_host(1);
    receiver = start(chain->receiver(), "receiver --dev in");
    const auto downloads = make_requests(chain->receiver(), chain->sender(), source, 20);
    const auto uploads = make_requests(*uploader.host, chain->receiver(), chain->receiver_address(), 20, true);
    const auto delay_from = [&](const std::string& address) {
        const Json delay = receiver->path_from(address)["measured"]["delay_seconds"];
        return delay.is_number() ? delay.get<double>() : NAN;
    };
    ASSERT_TRUE(eventually([&] { return delay_from(source) < 0.002 && delay_from(uploader.address) < 0.002; }));
    chain->sender().run("ping -c 1 -w 10 " + chain->receiver_address(PM_IPV6));
    const Flow flow = load(PM_IPV6);
    std::this_thread::sleep_for(1s);
    const double pinged = mean_round_trip(chain->sender().run("ping -q -c 45 -i 0.05 " + chain->receiver_address()));
    EXPECT_GT(pinged, 0.02);
    for (const std::string& address : {source, uploader.address}) {
        fmt::print("ping {:.2f} ms, measured {:.2f} ms\n", pinged * 1e3, delay_from(address) * 1e3);
        EXPECT_NEAR(delay_from(address), pinged, 0.25 * pinged);
        EXPECT_EQ(receiver->path_from(address)["measured"]["method"], "round_trip");
    }
}

} // namespace
} // namespace pricemark::test
