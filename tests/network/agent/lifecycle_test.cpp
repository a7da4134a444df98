#include <csignal>

#include "tests/support/network.h"

namespace pricemark::test {
namespace {

/// One router and a receiver, once for each way to attach. The router is priced from a config file.
class Lifecycle : public RootTest, public testing::WithParamInterface<const char*> {
protected:
    void SetUp() override
    {
        RootTest::SetUp();
        if (IsSkipped() || HasFailure())
            return;
        chain.emplace(1);
        write_config("price = 0.7");
        start_agent();
        receiver = start(chain->receiver(), fmt::format("receiver --dev in {}", is_xdp() ? "--hook xdp" : GetParam()));
        // Small writes at a modest rate give a fresh TSval every millisecond and leave the CPUs free.
        transfer.emplace(chain->sender(), chain->receiver(), chain->receiver_address(), "-b 10M -l 1000 -N");
        ASSERT_TRUE(settles_at(0.7));
    }

    static bool is_xdp() { return std::string_view(GetParam()) == PricedPath::xdp; }
    [[nodiscard]] const Host& router() const { return (*chain)[1]; }
    void write_config(std::string_view lines) const
    {
        scratch.write("config", fmt::format("[agent]\ndev = 'out'\nto = 'any'\n{}\n", lines));
    }
    [[nodiscard]] Words agent_command() const
    {
        return pricemark(fmt::format("agent --config {} {}", scratch.path("config"), GetParam()));
    }
    void start_agent() { agent = Service(router(), agent_command()); }

    [[nodiscard]] testing::AssertionResult settles_at(double price, Seconds limit = 20s) const
    {
        auto result = price_becomes(*receiver, Chain::address(0), price, limit);
        return result && !transfer->flows() ? testing::AssertionFailure() << "the transfer has stopped" : result;
    }

    /// How long the receiver goes on getting marks from now.
    [[nodiscard]] Seconds marks_last_for() const
    {
        const Seconds begin = now();
        Seconds last_mark = begin;
        std::optional<double> marks;
        EXPECT_TRUE(eventually([&] {
            if (const auto count = metric(*receiver, "pricemark_path_packets_total", "ect1");
                std::exchange(marks, count) != count)
                last_mark = now();
            return now() - last_mark > 500ms;
        }));
        return last_mark - begin;
    }

    [[nodiscard]] bool agent_says(const char* text) const
    {
        return eventually([&] { return agent->process().errors().find(text) != std::string::npos; });
    }

    Scratch scratch;
    std::optional<Chain> chain;
    std::optional<Service> agent;
    std::optional<Service> receiver;
    std::optional<Iperf> transfer;
};

INSTANTIATE_TEST_SUITE_P(, Lifecycle, testing::Values("--tc-api auto", "--tc-api clsact", PricedPath::xdp),
                         [](const auto& each) {
                             return Words({"tc", "clsact", "xdp"}).at(each.index);
                         });

TEST_P(Lifecycle, AKilledOrFrozenAgentStopsSignallingAndNeedsNoCleanUp)
{
    agent->process().signal(SIGSTOP);
    EXPECT_LT(marks_last_for(), 2s);
    agent->process().signal(SIGCONT);
    EXPECT_TRUE(settles_at(0.7));

    agent->process().signal(SIGKILL);
    EXPECT_LT(marks_last_for(), 2s);
    EXPECT_TRUE(transfer->flows());
    write_config("price = 0.4");
    start_agent();
    EXPECT_TRUE(settles_at(0.4));
    agent.reset();
    EXPECT_EQ(router().run("tc filter show dev out egress"), "");
    EXPECT_THAT(router().run("ip link show in"), Not(HasSubstr("xdp")));
}

TEST_P(Lifecycle, AReloadTakesAGoodConfigAndSurvivesABadOne)
{
    write_config("price = 0.3");
    agent->process().signal(SIGHUP);
    EXPECT_TRUE(settles_at(0.3));
    for (const auto& [config, complaint] : {std::pair{"prise = 0.9", "line 4"},
                                            {"price = 0.9\nedge = 'nowhere'", "no interface 'nowhere'"},
                                            {"price = 0.9\nlisten = '127.0.0.1:1234'", "restart"}}) {
        write_config(config);
        agent->process().signal(SIGHUP);
        EXPECT_TRUE(agent_says(complaint));
        EXPECT_EQ(metric(*agent, "pricemark_link_price"), 0.3);
    }
    receiver->process().signal(SIGHUP);
    EXPECT_TRUE(settles_at(0.3));
}

TEST_P(Lifecycle, LinksThatFlapOrVanishAreFollowed)
{
    const auto restore_routes = [&] { chain->receiver().run("ip route replace 198.18.0.0/24 via 198.18.1.1"); };
    router().run("ip link set out down");
    router().run("ip link set out up");
    restore_routes();
    ASSERT_TRUE(transfer->flows());
    EXPECT_TRUE(settles_at(0.7));

    router().run("ip link del out");
    EXPECT_TRUE(agent_says("out has gone"));
    EXPECT_TRUE(eventually([&] { return !metric(*agent, "pricemark_link_price"); }));
    write_config("price = 0.5");
    agent->process().signal(SIGHUP);
    join_hosts(router(), "out", chain->receiver(), "in");
    router().run("ip addr add 198.18.1.1/30 dev out");
    chain->receiver().run("ip addr add 198.18.1.2/30 dev in");
    restore_routes();
    EXPECT_TRUE(settles_at(0.5));
}

TEST_P(Lifecycle, AReplacedQdiscIsFollowed)
{
    // A queue that the transfer's 10.7 Mbit/s of frames uses half of, and then a quarter.
    write_config("law = 'utilisation'\nsmoothing = '300ms'\n[shared]\nfull-scale = '100%'");
    receiver.reset();
    receiver = start(chain->receiver(), "receiver --dev in --full-scale 100%");
    agent->process().signal(SIGHUP);
    for (const auto& [handle, rate, share] : {std::tuple{1, 21.3, 0.5}, {2, 42.6, 0.25}}) {
        router().run(fmt::format("tc qdisc replace dev out root handle {}: tbf rate {}mbit burst 20k latency 50ms",
                                 handle, rate));
        EXPECT_TRUE(eventually([&, expected = share] {
            return std::abs(metric(*receiver, "pricemark_path_price").value_or(9) - expected) < 0.02;
        })) << agent->status()
            << receiver->status();
        EXPECT_TRUE(transfer->flows());
    }
}

TEST_P(Lifecycle, AForeignFilterStillRunsAndStays)
{
    // A filter that mirrors everything and then ends the chain.
    const Host elsewhere;
    join_hosts(router(), "mirror", elsewhere, "in");
    run(router(), words_of("tc qdisc add dev out clsact"));
    router().run("tc filter add dev out egress prio 5 protocol ip u32 match u32 0 0 action mirred egress mirror dev "
                 "mirror pass");
    const auto runs = [&] {
        const auto count = [&] {
            return Json::parse(router().run("ip -j -s link show mirror"))[0]["stats64"]["tx"]["packets"].get<int>();
        };
        return eventually([&, before = count()] { return count() > before + 100; });
    };
    EXPECT_TRUE(runs());
    agent.reset();
    EXPECT_TRUE(runs());

    write_config("price = 0.2");
    start_agent();
    EXPECT_TRUE(settles_at(0.2));
    EXPECT_TRUE(runs());
    agent.reset();
    EXPECT_THAT(router().run("tc filter show dev out egress"), AllOf(HasSubstr("mirred"), Not(HasSubstr("bpf"))));
}

TEST_P(Lifecycle, ASecondAgentIsRefusedAndACleanExitLeavesNothing)
{
    const Outcome second =
        run(router(), pricemark("agent --dev in out --to any --tc-api clsact --listen 127.0.0.1:9999"));
    EXPECT_EQ(second.status, 1);
    EXPECT_THAT(second.errors, HasSubstr("another pricemark agent is running on out"));
    EXPECT_TRUE(settles_at(0.7));
    agent->process().signal(SIGTERM);
    EXPECT_EQ(agent->process().wait(10s), 0);
    EXPECT_THAT(router().run("tc qdisc show"), Not(HasSubstr("clsact")));
}

TEST_P(Lifecycle, ThreeCapabilitiesAreEnough)
{
    agent.reset();
    receiver.reset();
    const Outcome refused = run(router(), unprivileged(agent_command()));
    EXPECT_EQ(refused.status, 1);
    EXPECT_THAT(refused.errors, HasSubstr("CAP_BPF"));
    agent = Service(router(), unprivileged(agent_command(), daemon_rights));
    receiver = Service(chain->receiver(), unprivileged(pricemark("receiver --dev in"), daemon_rights));
    EXPECT_TRUE(settles_at(0.7));
}

using Attaching = RootTest;

TEST_F(Attaching, AFailedXdpAttachGivesTheDriversReasonAndTheWayOut)
{
    const Chain chain(1);
    chain[1].run("ip link add br0 type bridge");
    EXPECT_THAT(run(chain[1], pricemark("receiver --dev br0 --hook xdp")).errors,
                AllOf(HasSubstr("native mode"), HasSubstr("--hook tc")));
    const Service first = start(chain[1], "receiver --dev out --hook xdp");
    EXPECT_THAT(run(chain[1], pricemark("agent --dev in --to any --hook xdp --ingress out")).errors,
                HasSubstr("already has an XDP program"));
}

TEST_F(Attaching, AnIngressQdiscIsNeverReplaced)
{
    const Chain chain(0);
    chain.sender().run("tc qdisc add dev out ingress");
    EXPECT_THAT(run(chain.sender(), pricemark("agent --dev out --to any --tc-api clsact")).errors,
                HasSubstr("ingress qdisc"));
    EXPECT_THAT(chain.sender().run("tc qdisc show dev out"), HasSubstr("qdisc ingress"));
    EXPECT_EQ(chain.sender().run("tc filter show dev out ingress"), "");
}

TEST_F(Attaching, ARemovedFilterIsPutBack)
{
    const Chain chain(0);
    const Service agent = start(chain.sender(), "agent --dev out --to any --tc-api clsact");
    chain.sender().run("tc qdisc del dev out clsact");
    EXPECT_TRUE(eventually([&] { return !chain.sender().run("tc filter show dev out egress").empty(); }));
}

} // namespace
} // namespace pricemark::test
