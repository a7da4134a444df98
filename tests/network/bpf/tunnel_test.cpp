#include "tests/support/tunnels.h"

namespace pricemark::test {
namespace {

class Tunnel : public TunnelTest {};

TEST_F(Tunnel, TheExitPassesOnThePriceFromInside)
{
    const Chain chain(3);
    dig(chain, "vxlan id 42 dstport 4789");
    // The outer probe id is the IPv4 id, so the outer packets must have their final size before they are marked.
    chain[1].run("ethtool -K dug tso off gso off");
    const Service exit_router =
        start(chain[3], fmt::format("receiver --signals none --dev in --tunnel-exit --from {}", entry));
    const Service receiver = start(chain.receiver(), plain("receiver --dev in"));
    const Iperf transfer(chain.sender(), chain.receiver(), chain.receiver_address(), "-b 100M -l 4000");
    for (const auto& [before, inside] : {std::pair{0.3, 0.7}, {0.5, 0.2}}) {
        const Service first =
            start(chain.sender(), fmt::format("agent --signals none --dev out --to any --price {}", before));
        const Service middle =
            start(chain[2], fmt::format("agent --signals none --dev out --to any --price {}", inside));
        EXPECT_TRUE(price_becomes(receiver, Chain::address(0), std::max(before, inside)));
        if (inside > before) {
            EXPECT_TRUE(price_becomes(exit_router, entry, inside));
        }
    }
}

TEST_F(Tunnel, ASharedProbeIdNeedsNothingAtTheExit)
{
    const Chain chain(3);
    dig(chain, "vxlan id 42 dstport 4789");
    const Service first = start(chain.sender(), "agent --dev out --to any --price 0.3 --vxlan-inner-probe");
    const Service middle = start(chain[2], "agent --dev out --to any --price 0.7 --vxlan-inner-probe");
    const Service receiver = start(chain.receiver(), "receiver --dev in --vxlan-inner-probe");
    const Iperf transfer(chain.sender(), chain.receiver(), chain.receiver_address());
    EXPECT_NEAR(settled_price(receiver, Chain::address(0)), 0.7, 0.005);
}

TEST_F(Tunnel, OnIanasPortItShowsTheTruthOrNoPriceAndTheTruthWithDoctorsSettings)
{
    expect_truth_or_no_price("vxlan id 42 dstport 4789", "");
}

TEST_F(Tunnel, OnLinuxsPortOrAnotherLikewise)
{
    expect_truth_or_no_price("vxlan id 42 dstport 8472", "");
    expect_truth_or_no_price("vxlan id 42 dstport 999", "");
}

} // namespace
} // namespace pricemark::test
