// A host that shapes its own downloads through an ifb, and runs both daemons.
#include "tests/support/customers.h"

namespace pricemark::test {
namespace {

class Ifb : public CustomersTest {
protected:
    [[nodiscard]] const Host& host() const { return chain->receiver(); }

    /// Only the packets to the first customer are shaped.
    void add_shaper() const
    {
        host().run("ip link add ifb0 up type ifb");
        host().run("tc qdisc add dev ifb0 root tbf rate 5mbit burst 3000 latency 500ms");
        host().run("tc qdisc add dev in ingress");
        host().run(fmt::format("tc filter add dev in parent ffff: protocol ip u32 match ip dst {} action mirred egress "
                               "redirect dev ifb0",
                               customer(0)));
    }

    void start_agent(const char* flags = "")
    {
        agent = start(host(), fmt::format("agent --dev ifb0 --to any {}", flags));
    }
    void start_receiver(const char* flags) { receiver = start(host(), fmt::format("receiver --per-flow {}", flags)); }
    [[nodiscard]] bool shows_as_unpriced(const Flow& flow) const
    {
        return eventually([&] { return entry_of(receiver->status(), flow)["state"] == "unpriced"; });
    }
};

TEST_F(Ifb, ShapedPacketsShowTheirDelayAndUnshapedOnesThatTheyMetNoAgent)
{
    add_shaper();
    start_agent();
    start_receiver("--dev in");
    const Flow& unshaped = trickle(customer(1));
    expect_as_ping({{&bulk(customer(0)), customer(0), true}});
    EXPECT_TRUE(shows_as_unpriced(unshaped));
    receiver.reset();
    EXPECT_THAT(host().run("tc filter show dev in ingress"), AllOf(HasSubstr("mirred"), Not(HasSubstr("bpf"))));
    EXPECT_THAT(host().run("tc qdisc show dev ifb0"), Not(HasSubstr("clsact")));
}

TEST_F(Ifb, TheShaperAndItsAgentMayComeAndGoUnderARunningReceiver)
{
    start_receiver("--dev in");
    add_shaper();
    start_agent("--tc-api clsact");
    const Flow& download = bulk(customer(0));
    ASSERT_TRUE(shows_price(download, 0.3, 1));
    expect_as_ping({{&download, customer(0), true}});
    flows.clear();

    host().run("tc qdisc del dev in ingress");
    EXPECT_TRUE(shows_as_unpriced(trickle(customer(0))));
    EXPECT_THAT(receiver->process().errors(), HasSubstr("give --dev ifb0"));
}

TEST_F(Ifb, WhatPacketsWaitInOneAsTheyLeaveIsNotTheirLinksDelay)
{
    add_customers(2, [](unsigned) { return 5; });
    router().run("ip link add ifb0 up type ifb");
    tc_batch(
        fmt::format("qdisc add dev ifb0 root tbf rate 2mbit burst 3000 latency 500ms\nqdisc add dev out clsact\n"
                    "filter add dev out egress protocol ip u32 match ip dst {} action mirred egress redirect dev ifb0",
                    customer(1)));
    start_daemons();
    const Flow& queued_at_link = bulk(customer(0));
    const Flow& queued_at_ifb = bulk(customer(1), 20'000);
    EXPECT_TRUE(shows_price(queued_at_link, 0.3, 1));
    EXPECT_TRUE(shows_price(queued_at_ifb, 0, 0.05));
    EXPECT_GT(Json::parse(router().run("tc -s -j qdisc show dev ifb0"))[0]["backlog"], 8000);
}

TEST_F(Ifb, TheReceiverMayNameTheIfbButNotFromXdp)
{
    add_shaper();
    start_agent();
    EXPECT_THAT(run(host(), pricemark("receiver --dev in --hook xdp")).errors,
                AllOf(HasSubstr("ifb"), HasSubstr("--hook tc")));
    EXPECT_THAT(run(host(), pricemark("doctor --dev ifb0 --scheme ram")).output, HasSubstr("lowers no TTL"));
    start_receiver("--dev ifb0");
    expect_as_ping({{&bulk(customer(0)), customer(0), true}});
}

} // namespace
} // namespace pricemark::test
