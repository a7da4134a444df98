// An agent and a receiver with no flags but their interfaces and the scope.
#include <sys/ptrace.h>
#include <sys/wait.h>

#include <csignal>

#include "tests/support/queues.h"
#include "tests/support/tunnels.h"

namespace pricemark::test {
namespace {

class NoFlags : public QueueTest {
protected:
    static Json path_at(const Service& receiver) { return receiver.path_from(Chain::address(0)); }
};

TEST_F(NoFlags, NameTheBottleneckAndAFrozenAgentShowsAsUnpricedAndNeverAsCalm)
{
    chain->shape(1, {20e6}, 100ms);
    const Service agent = start(router(), "agent --dev out --to 198.18.1.0/24");
    const Service receiver = start(chain->receiver(), "receiver --dev in");
    const Flow flow = load(100'000);
    const Json id = agent.status()["links"][0]["link_id"];
    ASSERT_TRUE(id.is_number());
    ASSERT_TRUE(eventually([&] { return path_at(receiver)["signals"]["bottleneck"]["link_id"] == id; }));

    agent.process().signal(SIGSTOP);
    EXPECT_TRUE(eventually([&] {
        Json path = path_at(receiver);
        EXPECT_TRUE(path["price"].is_null() || path["upper"] > 0.1) << path;
        return path["state"] == "unpriced";
    }));
    agent.process().signal(SIGCONT);
    EXPECT_TRUE(eventually([&] { return path_at(receiver)["price"] > 0.1; }));
    EXPECT_GT(metric(agent, "pricemark_agent_price_age_peak_seconds"), 1.25); // a lease, less its renewal period
}

TEST_F(NoFlags, AnAgentWhoseLoopIsStuckServesNoPriceOnceItsLeaseHasRunOut)
{
    chain->shape(1, {20e6}, 100ms);
    const Service agent = start(router(), "agent --dev out --to any");
    const auto link = [&] { return agent.status()["links"][0]; };
    ASSERT_EQ(link()["delay_seconds"], 0);

    // Unlike a signal, this stops one thread and leaves the server's running.
    const pid_t loop = agent.process().pid();
    ASSERT_EQ(ptrace(PTRACE_SEIZE, loop, nullptr, nullptr), 0);
    for (const auto request : {PTRACE_INTERRUPT, PTRACE_SYSCALL}) { // at a system call, it holds no lock
        ASSERT_EQ(ptrace(request, loop, nullptr, nullptr), 0);
        ASSERT_EQ(waitpid(loop, nullptr, 0), loop);
    }
    EXPECT_TRUE(eventually([&] { return link()["delay_seconds"].is_null(); }));
    EXPECT_THAT(link()["problem"].dump(), HasSubstr("stalled"));
    EXPECT_EQ(metric(agent, "pricemark_link_price"), std::nullopt);
    ptrace(PTRACE_DETACH, loop, nullptr, nullptr);
    EXPECT_TRUE(eventually([&] { return link()["delay_seconds"] == 0; }));
}

TEST_F(NoFlags, AnAgentWithOtherSettingsGivesNoPriceAndPlainMarksAreNamed)
{
    const Iperf transfer(chain->sender(), chain->receiver(), chain->receiver_address(), "-b 10M -l 1000");
    for (const auto& [flags, reason] : {std::pair{"--price 0.1175 --full-scale 400ms", "other shared settings"},
                                        {"--price 0.47 --signals none", "these are plain marks"}}) {
        const Service agent = start(router(), fmt::format("agent --dev out --to any {}", flags));
        const Service receiver = start(chain->receiver(), "receiver --dev in");
        EXPECT_TRUE(is_never_wrong(receiver, Chain::address(0), 0.47)) << flags;
        EXPECT_TRUE(eventually([&, wanted = reason] {
            return path_at(receiver).dump().find(wanted) != std::string::npos;
        })) << path_at(receiver);
    }
}

TEST_F(NoFlags, AnAgentWithPlainMarksGivesTraceNoPrice)
{
    lift_icmp_limits(*chain);
    for (const double price : {0.02, 0.47, 0.98}) {
        const Service agent = start(router(), fmt::format("agent --dev out --to any --price {} --signals none", price));
        const Json traced = ask(*chain, "trace -i 5ms");
        EXPECT_TRUE(traced["worst"].is_null()) << traced;
        EXPECT_TRUE(traced["hops"][1]["price"].is_null()) << traced;
    }
}

TEST_F(NoFlags, AnAgentThatOnlyWatchesHasNoSignalsToPayFor)
{
    chain->shape(1, {20e6}, 100ms);
    for (const bool marks : {true, false}) {
        const Service agent = start(router(), marks ? "agent --dev out --to any" : "agent --dev out");
        EXPECT_EQ(metric(agent, "pricemark_link_steering_price").has_value(), marks);
    }
}

using TunnelWithNoFlags = TunnelTest;

TEST_F(TunnelWithNoFlags, UdpThroughVxlanShowsTheTruthOrNoPrice)
{
    const Chain chain(3);
    dig(chain, "vxlan id 42 dstport 4789");
    const Iperf transfer(chain.sender(), chain.receiver(), chain.receiver_address(), "-u -b 10M -l 1000 --tos 2");
    for (const auto& [outside, beneath] : {std::pair{0.5, 0.2}, {0.2, 0.5}}) {
        const Service first = start(chain.sender(), fmt::format("agent --dev out --to any --price {}", outside));
        const Service middle = start(chain[2], fmt::format("agent --dev out --to any --price {}", beneath));
        const Service receiver = start(chain.receiver(), "receiver --dev in");
        EXPECT_TRUE(is_never_wrong(receiver, Chain::address(0), 0.5));
        EXPECT_EQ(receiver.path_from(Chain::address(0))["state"], "inconsistent");
    }
}

} // namespace
} // namespace pricemark::test
