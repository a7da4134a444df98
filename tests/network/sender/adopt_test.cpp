#include <csignal>

#include "common/system/socket.h"
#include "tests/support/control.h"

namespace pricemark::test {
namespace {

class Adopting : public ControlTest {
protected:
    /// Of a program that chooses no congestion control, unless one is given.
    [[nodiscard]] Flow unmodified(const std::string& control = "") const
    {
        return {chain->sender(), chain->receiver(), chain->receiver_address(), {control, BitRate{40e6}}};
    }

    static bool comes_to(const Flow& flow, const std::string& control)
    {
        return eventually([&] { return control_of(flow.sending_socket()) == control; });
    }

    /// Waits until it has carried enough for a price.
    static bool stays_with(const Flow& flow, const std::string& control)
    {
        const double before = flow.received_bytes();
        return eventually([&] { return flow.received_bytes() > before + 1e6; }) &&
               control_of(flow.sending_socket()) == control;
    }
};

TEST_F(Adopting, AConnectionMovesWhilePricesArriveUnlessItsProgramChoseAControl)
{
    chain->sender().sysctl("ipv4/tcp_congestion_control", "reno");
    start_sender("--adopt");
    start_marking(0);
    const Flow moved = unmodified();
    const Flow chosen = unmodified("reno");
    EXPECT_TRUE(stays_with(moved, "reno"));
    // The cgroup has the receiving ends too. The connections of `status` itself do not count.
    EXPECT_THAT(run(chain->sender(), pricemark("status")).output, HasSubstr("3 could have been adopted, but no price"));

    const auto price = [&] { agent = start(router(), "agent --dev out --to any --price 0.6 --full-scale 100%"); };
    agent.reset();
    price();
    ASSERT_TRUE(comes_to(moved, "pricemark"));
    EXPECT_TRUE(eventually([&] { return pacing_limit(moved.sending_socket()) < 1.2 * allowed_by(0.6); }));
    EXPECT_TRUE(stays_with(chosen, "reno"));
    EXPECT_EQ(metric(*sender, "pricemark_sender_adopted_connections"), 1);

    agent.reset();
    ASSERT_TRUE(comes_to(moved, "reno"));
    EXPECT_EQ(pacing_limit(moved.sending_socket()), 40e6);
    EXPECT_EQ(metric(*sender, "pricemark_sender_adopted_connections"), 0);
    price();
    ASSERT_TRUE(comes_to(moved, "pricemark"));

    choose_control(moved.sending_socket(), "cubic");
    EXPECT_TRUE(stays_with(moved, "cubic"));
    EXPECT_EQ(pacing_limit(moved.sending_socket()), 40e6);
    EXPECT_EQ(metric(*sender, "pricemark_sender_adopted_connections"), 0);
}

TEST_F(Adopting, AConnectionIsOursOnlyWhileItsPriceHoldsItBack)
{
    start_sender("--adopt");
    start_marking(0.6);
    const Flow faster = unmodified();
    ASSERT_TRUE(comes_to(faster, "pricemark"));
    settled_price(*receiver, Chain::address(0), 0.01); // a first rough price may be one that holds the slower back too
    const Flow slower(chain->sender(), chain->receiver(), chain->receiver_address(),
                      {"", BitRate{allowed_by(0.6) / 2}});
    const std::string own = control_of(slower.sending_socket());
    EXPECT_TRUE(stays_with(slower, own));
    EXPECT_EQ(metric(*sender, "pricemark_sender_adoptions_total"), 1);

    add_rule(router(), "forward", "ip length > 1000 numgen inc mod 100 0 drop");
    EXPECT_TRUE(comes_to(faster, own)) << "loss with no queue is none of the price's business";
    router().run("nft flush ruleset");
    ASSERT_TRUE(comes_to(faster, "pricemark"));
    set_option(faster.sending_socket(), SOL_SOCKET, SO_MAX_PACING_RATE, std::uint64_t(allowed_by(0.6) / 16));
    EXPECT_TRUE(comes_to(faster, own));
}

TEST_F(Adopting, PortsNarrowItAndStoppingGivesConnectionsBack)
{
    const Scratch scratch;
    scratch.write("config", "[sender]\nadopt = true\nadopt-port = [1]\n");
    start_sender("--config " + scratch.path("config"));
    start_marking(0.6);
    const Flow first = unmodified();
    const Flow second = unmodified();
    const std::string own = control_of(first.sending_socket());
    EXPECT_TRUE(stays_with(first, own));
    scratch.write("config", fmt::format("[sender]\nadopt = true\nadopt-port = [{}]\n",
                                        SocketAddress::of(first.sending_socket()).endpoint().port));
    sender->process().signal(SIGHUP);
    ASSERT_TRUE(comes_to(first, "pricemark"));
    EXPECT_TRUE(stays_with(second, own));

    sender->process().signal(SIGTERM);
    EXPECT_EQ(sender->process().wait(10s), 0);
    EXPECT_EQ(control_of(first.sending_socket()), own);
    EXPECT_EQ(pacing_limit(first.sending_socket()), 40e6);
    EXPECT_THAT(run(chain->sender(), pricemark("sender --adopt-port 80")).errors, HasSubstr("only narrows --adopt"));
}

} // namespace
} // namespace pricemark::test
