#include "tests/support/network.h"

namespace pricemark::test {
namespace {

/// Routers 1 and 3 are the ends of a VXLAN tunnel, so router 2 and the link after it are inside.
class Tunnel : public RootTest {
protected:
    static constexpr const char* entry = "198.18.1.1";
    static constexpr const char* exit = "198.18.2.2";

    static void dig(const Chain& chain)
    {
        for (const unsigned k : {1U, 3U}) {
            const bool is_entry = k == 1;
            chain[k].run(fmt::format("ip link add vx mtu 1450 up type vxlan id 42 dstport 4789 local {} remote {}",
                                     is_entry ? entry : exit, is_entry ? exit : entry));
            chain[k].run(fmt::format("ip addr add 198.19.0.{}/24 dev vx", k));
            chain[k].run(fmt::format("ip route add {}/32 via 198.19.0.{}", Chain::address(is_entry ? 4 : 0), 4 - k));
        }
    }
};

TEST_F(Tunnel, TheExitPassesOnThePriceFromInside)
{
    const Chain chain(3);
    dig(chain);
    // The outer probe id is the IPv4 id, so the outer packets must have their final size before they are marked.
    chain[1].run("ethtool -K vx tso off gso off");
    const Service exit_router = start(chain[3], fmt::format("receiver --dev in --tunnel-exit --from {}", entry));
    const Service receiver = start(chain.receiver(), "receiver --dev in");
    const Iperf transfer(chain.sender(), chain.receiver(), chain.receiver_address(), "-b 100M -l 4000");
    for (const auto& [before, inside] : {std::pair{0.3, 0.7}, {0.5, 0.2}}) {
        const Service first = start(chain.sender(), fmt::format("agent --dev out --to any --price {}", before));
        const Service middle = start(chain[2], fmt::format("agent --dev out --to any --price {}", inside));
        EXPECT_TRUE(price_becomes(receiver, Chain::address(0), std::max(before, inside)));
        if (inside > before) {
            EXPECT_TRUE(price_becomes(exit_router, entry, inside));
        }
    }
}

TEST_F(Tunnel, ASharedProbeIdNeedsNothingAtTheExit)
{
    const Chain chain(3);
    dig(chain);
    const Service first = start(chain.sender(), "agent --dev out --to any --price 0.3 --vxlan-inner-probe");
    const Service middle = start(chain[2], "agent --dev out --to any --price 0.7 --vxlan-inner-probe");
    const Service receiver = start(chain.receiver(), "receiver --dev in --vxlan-inner-probe");
    const Iperf transfer(chain.sender(), chain.receiver(), chain.receiver_address());
    EXPECT_NEAR(settled_price(receiver, Chain::address(0)), 0.7, 0.005);
}

TEST_F(Tunnel, WithNeitherTheMarksAreFlagged)
{
    const Chain chain(3);
    dig(chain);
    const Service middle = start(chain[2], "agent --dev out --to any --price 0.7");
    const Service receiver = start(chain.receiver(), "receiver --dev in");
    const Iperf transfer(chain.sender(), chain.receiver(), chain.receiver_address());
    EXPECT_TRUE(eventually([&] { return metric(receiver, "pricemark_path_state", "inconsistent") == 1; }));
}

} // namespace
} // namespace pricemark::test
