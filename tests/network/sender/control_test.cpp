// The working parts of the congestion control. How well it controls is for `make bench-control`.
#include <csignal>
#include <future>

#include "common/system/socket.h"
#include "common/system/sysctl.h"
#include "sender/program.h"
#include "tests/support/control.h"

namespace pricemark::test {
namespace {

constexpr double unlimited = 3e10;

class Control : public ControlTest {
protected:
    void SetUp() override
    {
        ControlTest::SetUp();
        if (chain)
            start_sender("--weight 1 5202=2");
    }
};

TEST_F(Control, TheOptionArrivesWithThePriceAndNotOnEveryAck)
{
    start_marking(0.6);
    const Flow transfer = flow();
    ASSERT_TRUE(follows(transfer, allowed_by(0.6)));
    const std::string acks = chain->sender().run("tcpdump -n -Q in -i out -c 1000 tcp");
    // tcpdump names an experiment by its id. The price 0.6 is 0x999a.
    int options = 0;
    for (std::size_t at = acks.find("exp-706d"); at != std::string::npos; at = acks.find("exp-706d", at + 1))
        options++;
    EXPECT_GT(options, 2);
    EXPECT_LT(options, 200);
    EXPECT_NO_THROW(
        chain->sender().run("tcpdump -Q in -i out -c 1 tcp[32:4]==0xfe08706d and tcp[36]==0x99 and tcp[38]==0"));
}

TEST_F(Control, TheRateFollowsAFixedPrice)
{
    start_marking(0.6);
    const Flow over_ipv4 = flow(PM_IPV4);
    const Flow over_ipv6 = flow(PM_IPV6);
    EXPECT_TRUE(follows(over_ipv4, allowed_by(0.6)));
    EXPECT_TRUE(follows(over_ipv6, allowed_by(0.6)));
    start_marking(0.7);
    EXPECT_TRUE(follows(over_ipv4, allowed_by(0.7)));
}

// A sum takes long to measure, so each scheme has a network of its own and all run at once.
TEST_F(Control, TheRateFollowsAFixedSum)
{
    const auto measure = [this](const char* scheme) {
        const Chain own(1);
        const Service marking =
            start(own[1], fmt::format("agent --dev out --to any --price 0.5 --full-scale 100% --scheme {}", scheme));
        const Service feeding =
            start(own.receiver(), fmt::format("receiver --dev in --feedback --cgroup {} --full-scale 100% --scheme {}",
                                              cgroup->path(), scheme));
        const Flow transfer(own.sender(), own.receiver(), own.receiver_address(), {"pricemark"});
        EXPECT_TRUE(follows_sum(transfer, 8e6 / 0.5)) << scheme;
    };
    std::vector<std::future<void>> runs;
    for (const char* scheme : {"ram", "rem", "stretched-rem --phi 3"})
        runs.push_back(std::async(std::launch::async, measure, scheme));
    for (auto& each : runs)
        each.get();
}

TEST_F(Control, AccurateEcnBearsTheMarksAndLeavesRoomForThePrice)
{
    try {
        chain->sender().sysctl("ipv4/tcp_ecn", "3");
    } catch (const std::exception& refusal) {
        GTEST_SKIP() << "this kernel has no AccECN, which `make test-platforms` tests: " << refusal.what();
    }
    chain->receiver().sysctl("ipv4/tcp_ecn", "3");
    start_marking(0.6);
    const Flow transfer = flow();
    EXPECT_TRUE(follows(transfer, allowed_by(0.6)));
    start_marking(0.7);
    EXPECT_TRUE(follows(transfer, allowed_by(0.7)));
    EXPECT_THAT(chain->sender().run("tcpdump -n -Q in -i out -c 300 tcp"),
                testing::ContainsRegex("(unknown-17[24]|accecn)[^\n]*exp-706d"));
}

TEST_F(Control, IperfCanChooseItAndWeightsApply)
{
    start_marking(0.6);
    const auto server = chain->receiver().start(words_of("iperf3 -s -1 -p 5202 --forceflush"));
    ASSERT_TRUE(eventually([&] { return server->output().find("listening") != std::string::npos; }));
    const Json result =
        Json::parse(chain->sender().run("iperf3 -J -C pricemark -O 1 -t 2 -p 5202 -c " + chain->receiver_address()));
    EXPECT_EQ(result["end"]["sender_tcp_congestion"], "pricemark");
    EXPECT_NEAR(result["end"]["sum_received"]["bits_per_second"].get<double>() / allowed_by(0.6), 2, 0.2);
}

TEST_F(Control, TheApplicationsOwnLimitStands)
{
    start_marking(0.7);
    const Flow transfer = flow(PM_IPV4, BitRate{10e6});
    EXPECT_TRUE(follows(transfer, allowed_by(0.7)));
    agent.reset();
    EXPECT_TRUE(follows(transfer, 10e6));
}

TEST_F(Control, LosingAnyPartLeavesAStandardTcp)
{
    chain->shape(1, {50e6}, 20ms);
    start_marking(0.6);
    const Flow transfer = flow();
    for (std::optional<Service>* part : {&agent, &receiver, &sender}) {
        start_marking(0.6);
        ASSERT_TRUE(follows(transfer, allowed_by(0.6)));
        (*part)->process().signal(SIGKILL);
        EXPECT_TRUE(runs_at(transfer, 35e6));
    }
    EXPECT_NO_THROW(start(chain->sender(), "sender --cgroup " + cgroup->path())) << "a restart needs no clean-up";
}

TEST_F(Control, MarksThatCannotBeTrustedAreNotFedBack)
{
    chain->shape(1, {50e6}, 20ms);
    start_marking(0.6);
    agent.reset();
    agent = start(router(), "agent --dev out --to any --price 0.6 --full-scale 100% --table random");
    const Flow transfer = flow();
    EXPECT_FALSE(eventually([&] { return pacing_limit(transfer.sending_socket()) < unlimited; }, 2s));
    EXPECT_TRUE(runs_at(transfer, 35e6));
}

TEST_F(Control, ADelayIsNeverFedBack)
{
    chain->shape(1, {50e6}, 20ms);
    start_daemons("--price 0.6", "--signals none");
    const Flow transfer = flow();
    ASSERT_TRUE(price_becomes(*receiver, Chain::address(0), 0.6));
    EXPECT_TRUE(runs_at(transfer, 35e6));
    EXPECT_GT(pacing_limit(transfer.sending_socket()), unlimited);
    EXPECT_THAT(run(chain->receiver(), pricemark("status")).output, HasSubstr("--feedback returns nothing"));
}

TEST_F(Control, LossAndCeCutTheWindowAsInCubic)
{
    for (const char* action : {"drop", "ip ecn set ce"}) {
        start_marking(0.5);
        const Flow transfer = flow();
        const auto threshold = [&] { return info_of(transfer.sending_socket()).tcpi_snd_ssthresh; };
        ASSERT_TRUE(eventually([&] { return transfer.received_bytes() > 1e6; }));
        ASSERT_GT(threshold(), 5);
        router().run(fmt::format("nft add table t ; add chain t c {{ type filter hook forward priority 0 ; }} ; add "
                                 "rule t c ip ecn ect0 numgen inc mod 3 0 {}",
                                 action));
        EXPECT_TRUE(eventually([&] { return threshold() <= 3; })) << action;
        router().run("nft delete table t");
    }
}

TEST_F(Control, ASecondSenderIsRefused)
{
    for (const Host* host : {&chain->sender(), &chain->receiver()}) {
        if (host != &chain->sender() && kernel_version() < std::pair(6, 4))
            continue; // before Linux 6.4, a sender cannot tell one in another namespace from one that was killed
        const Outcome second = run(*host, pricemark("sender --cgroup " + cgroup->path()));
        EXPECT_EQ(second.status, 1);
        EXPECT_THAT(second.errors, testing::ContainsRegex("another pricemark sender|already there"));
    }
}

/// The acknowledgement, with an option added after its timestamp.
Bytes with_option(const Bytes& ack, const Bytes& option)
{
    Bytes segment = Bytes(ack.begin() + 34, ack.end()) + option;
    segment[12] = std::uint8_t(segment.size() / 4 << 4);
    segment[16] = segment[17] = 0;
    const Bytes summed = Bytes(ack.begin() + 26, ack.begin() + 34) + number(6, 2) + number(segment.size(), 2) + segment;
    std::ranges::copy(number(~ones_sum(summed.data(), summed.size()), 2), segment.begin() + 16);
    return Bytes(ack.begin(), ack.begin() + 14) +
           Packet{.ecn = not_ect, .transport = segment, .src = "198.18.1.2", .dst = "198.18.0.1"}.ip();
}

TEST_F(Control, MalformedAndStaleOptionsAreIgnored)
{
    const Endpoint server{parse_address(chain->receiver_address()), 5300};
    const Fd listener = chain->receiver().inside([] { return open_socket(PM_IPV4, SOCK_STREAM); });
    bind_socket(listener, server);
    listen(listener.get(), 1);
    const Fd client = chain->sender().inside([] { return open_socket(PM_IPV4, SOCK_STREAM); });
    set_option(client, SOL_TCP, TCP_CONGESTION, std::to_array("pricemark"));
    connect_socket(client, server);
    const RawSocket arriving(chain->sender(), "out");
    const RawSocket wire(router(), "in");
    const auto exchange = [&] {
        send(client.get(), "x", 1, 0);
        return arriving.receive(66);
    };
    const auto limit_after = [&](const Bytes& ack, const Bytes& option) {
        wire.send(with_option(ack, option));
        static_cast<void>(arriving.receive(66 + option.size()));
        exchange();
        return pacing_limit(client);
    };
    const Bytes good = {254, 8, 0x70, 0x6d, 0x80, 0, 0, 0};
    for (const Bytes& bad : {Bytes{254, 6, 0x70, 0x6d, 0x80, 0, 1, 1},
                             {254, 8, 0x70, 0x6e, 0x80, 0, 0, 0},
                             {254, 8, 0x70, 0x6d, 0x80, 0, 9, 0},
                             {253, 8, 0x70, 0x6d, 0x80, 0, 0, 0},
                             {254, 12, 0x70, 0x6d, 0x80, 0, 0, 0},
                             {254, 12, 0x70, 0x6d, 0x80, 0, 0, 0, 0, 0, 0, 0}})
        EXPECT_GT(limit_after(exchange(), bad), unlimited);
    Bytes overtaken = exchange();
    const Bytes latest = exchange();
    std::copy(latest.begin() + 54, latest.end(), overtaken.begin() + 54); // or its old timestamp alone might condemn it
    EXPECT_GT(limit_after(overtaken, good), unlimited);
    EXPECT_NEAR(limit_after(exchange(), good) / allowed_by(0.5), 1, 0.001);
}

TEST_F(Control, ASocketThatChoosesAnotherLosesOurCapAndKeepsItsOwn)
{
    start_marking(0.6);
    const Flow plain = flow();
    const Flow limited = flow(PM_IPV4, BitRate{80e6});
    ASSERT_TRUE(follows(plain, allowed_by(0.6), 0.1));
    ASSERT_TRUE(follows(limited, allowed_by(0.6), 0.1));
    for (const Flow* each : {&plain, &limited})
        choose_control(each->sending_socket(), "cubic");
    EXPECT_TRUE(eventually([&] { return pacing_limit(plain.sending_socket()) > unlimited; }));
    EXPECT_TRUE(eventually([&] { return pacing_limit(limited.sending_socket()) == 80e6; }));
}

TEST_F(Control, CountsItsConnectionsByWhatSetsTheirRate)
{
    const auto count = [&](const char* state) {
        return metric(*sender, "pricemark_sender_connections", fmt::format("state=\"{}\"", state));
    };
    start_marking(0.6);
    {
        const Flow first = flow();
        const Flow second = flow(PM_IPV6, BitRate{30e6});
        EXPECT_TRUE(eventually([&] { return count("steered") == 2 && count("unpriced") == 0; }));
        choose_control(first.sending_socket(), "cubic");
        receiver.reset();
        EXPECT_TRUE(eventually([&] { return count("unpriced") == 1; }));
        EXPECT_THAT(run(chain->sender(), pricemark("status")).output,
                    HasSubstr("0 connections steered, 0 competing, 1 without a price"));
        EXPECT_EQ(metric(*sender, "pricemark_sender_unpriced_connections", "cause=\"stopped\""), 1);
    }
    EXPECT_TRUE(eventually([&] { return count("unpriced") == 0; }));
}

TEST_F(Control, StatusSaysWhyConnectionsHaveNoPrice)
{
    const auto says = [&](const char* cause, const char* words) {
        return eventually([&] { return sender->status()["unpriced"][cause] == 1; }) &&
               run(chain->sender(), pricemark("status")).output.find(words) != std::string::npos;
    };
    const Flow unheard = flow(PM_IPV4, BitRate{10e6});
    EXPECT_TRUE(says("no_feedback", "receiver --feedback"));
    start_marking(0);
    const Flow at_zero = flow(PM_IPV4, BitRate{10e6});
    EXPECT_TRUE(says("zero_price", "no agent that steers"));
    chain->sender().sysctl("ipv4/tcp_ecn", "2");
    const Flow plain = flow(PM_IPV4, BitRate{10e6});
    EXPECT_TRUE(says("no_ecn", "tcp_ecn=1"));
}

TEST_F(Control, DoctorTriesItBesideARunningSenderAndTheOtherBuildLoadsToo)
{
    EXPECT_THAT(run(chain->sender(), unprivileged(pricemark("doctor"), daemon_rights)).output,
                HasSubstr("ok       sender: the kernel accepts"));
    EXPECT_NO_THROW(ControlProgram::load_plain());
}

TEST_F(Control, OnlyAPortThatWasAskedForMustBeFree)
{
    sender.reset();
    const Service other = start(chain->sender(), "receiver --dev out --listen 127.0.0.1:9764");
    start_sender("");
    EXPECT_THAT(sender->process().errors(), HasSubstr("serves no metrics"));
    EXPECT_THROW(start_sender("--listen 127.0.0.1:9764"), Error);
}

TEST_F(Control, SteersBesideTheOtherSignalsWithNoLawOrScaleSet)
{
    chain->shape(1, {30e6}, 100ms);
    agent = start(router(), "agent --dev out --to any");
    receiver = start(chain->receiver(), "receiver --dev in --feedback --cgroup " + cgroup->path());
    const Flow steered = flow();
    ASSERT_TRUE(
        eventually([&] { return steered.received_bytes() > 10e6 && pacing_limit(steered.sending_socket()) < 40e6; }));
    EXPECT_TRUE(runs_at(steered, 24e6));
    const auto [pinged, shown] = ping_beside(*receiver, "pricemark_path_delay_seconds");
    EXPECT_LT(pinged, 0.025) << "cubic would fill the 100 ms";
    EXPECT_LT(shown, 0.025);
}

} // namespace
} // namespace pricemark::test
