// What status says when packets arrive without ECN.
#include "lab/net/cgroup.h"
#include "lab/net/flow.h"
#include "tests/support/network.h"

namespace pricemark::test {
namespace {

enum class Opener { sender, receiver };

/// Sends data from the chain's sender to its receiver, and returns what status says of it there.
std::string status_of_transfer(const Chain& chain, Opener opener, const char* cause)
{
    const Service receiver = start(chain.receiver(), "receiver --dev in");
    const Iperf transfer = opener == Opener::sender
                               ? Iperf(chain.sender(), chain.receiver(), chain.receiver_address(), "-b 10M")
                               : Iperf(chain.receiver(), chain.sender(), Chain::address(0), "-b 10M -R");
    EXPECT_TRUE(eventually([&] { return metric(receiver, "pricemark_receiver_no_ecn_packets_total", cause) > 20; }))
        << receiver.get("/metrics");
    EXPECT_THAT(run(chain.receiver(), pricemark("status")).output, Not(HasSubstr("ECN"))) << "no agent could use it";
    return run(chain.receiver(), pricemark("status --wide")).output;
}

using NoEcn = RootTest;

TEST_F(NoEcn, ARouterThatWipesItIsBlamedWhicheverSideOpens)
{
    for (const auto& [opener, cause] : {std::pair{Opener::sender, "unused"}, {Opener::receiver, "wiped"}}) {
        const Chain chain(1);
        add_rule(chain[1], "forward", "ip ecn set not-ect");
        EXPECT_THAT(status_of_transfer(chain, opener, cause),
                    AllOf(HasSubstr("ECN was negotiated"), HasSubstr("wiped on the way"), Not(HasSubstr("tcp_ecn"))));
    }
}

TEST_F(NoEcn, TheSideThatMustChangeItsSysctlIsNamed)
{
    struct Case {
        const char* at_sender;
        const char* at_receiver;
        Opener opener;
        const char* cause;
        const char* advice;
    };
    for (const Case& each :
         {Case{"1", "2", Opener::receiver, "not_agreed", "opens a connection must ask.*tcp_ecn=1` here"},
          {"2", "1", Opener::sender, "not_asked", "opens a connection must ask.*tcp_ecn=1` on the hosts that connect"},
          {"1", "0", Opener::sender, "unused", "this host refuses.*tcp_ecn=2` here"},
          {"0", "1", Opener::receiver, "not_agreed", "do not agree.*tcp_ecn=2` there"}}) {
        const Chain chain(1);
        chain.sender().sysctl("ipv4/tcp_ecn", each.at_sender);
        chain.receiver().sysctl("ipv4/tcp_ecn", each.at_receiver);
        EXPECT_THAT(status_of_transfer(chain, each.opener, each.cause),
                    AllOf(testing::ContainsRegex(each.advice), Not(HasSubstr("wiped"))));
    }
}

TEST_F(NoEcn, AGatewayIsNotToldThatItOpensTheConnectionsItForwards)
{
    const Chain chain(1);
    chain.receiver().sysctl("ipv4/tcp_ecn", "2");
    chain[1].sysctl("ipv4/tcp_ecn", "2");
    const Service gateway = start(chain[1], "receiver --dev in");
    const Iperf transfer(chain.receiver(), chain.sender(), Chain::address(0), "-b 10M -R");
    ASSERT_TRUE(
        eventually([&] { return metric(gateway, "pricemark_receiver_no_ecn_packets_total", "not_agreed") > 0; }));
    EXPECT_THAT(gateway.status()["problem"].get<std::string>(),
                AllOf(HasSubstr("The side that opens a connection must ask"), Not(HasSubstr("this host"))));
}

TEST_F(NoEcn, FeedbackOnAGatewaySaysThatItFeedsNoOne)
{
    const Chain chain(1);
    const OwnCgroup cgroup;
    const Service gateway = start(chain[1], "receiver --dev in --group-ipv4 30 --feedback --cgroup " + cgroup.path());
    const auto says_so = [&] { return gateway.status()["notes"].dump().find("--feedback") != std::string::npos; };
    const Flow forwarded(chain.sender(), chain.receiver(), chain.receiver_address(PM_IPV6), {.max_rate = BitRate{1e6}});
    EXPECT_TRUE(eventually(says_so)) << gateway.status();
    const Flow own(chain.sender(), chain[1], Chain::address(1), {.max_rate = BitRate{1e6}});
    EXPECT_TRUE(eventually(std::not_fn(says_so))) << gateway.status();
}

TEST_F(NoEcn, AWipeThatStartsLaterIsNamedBesideAPathThatWorks)
{
    const Chain chain(1);
    const Service agent = start(chain[1], "agent --dev out --to any --price 0");
    const Service receiver = start(chain.receiver(), "receiver --dev in");
    const Flow wiped(chain.sender(), chain.receiver(), chain.receiver_address(), {.max_rate = BitRate{10e6}});
    const Flow whole(chain.sender(), chain.receiver(), chain.receiver_address(PM_IPV6), {.max_rate = BitRate{10e6}});
    ASSERT_TRUE(price_becomes(receiver, Chain::address(0), 0));
    EXPECT_TRUE(receiver.status()["notes"].empty());
    add_rule(chain[1], "forward", "ip ecn set not-ect");
    EXPECT_TRUE(eventually([&] {
        return run(chain.receiver(), pricemark("status")).output.find("wiped on the way") != std::string::npos;
    }));
}

} // namespace
} // namespace pricemark::test
