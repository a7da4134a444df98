// Each kind of tunnel, since only Debian's kernel has them all.
#include "tests/support/tunnels.h"

namespace pricemark::test {
namespace {

using DebianTunnels = TunnelTest;

TEST_F(DebianTunnels, ShowTheTruthOrNoPriceAndTheTruthWithDoctorsSettings)
{
    for (const char* kind : {"geneve id 7", "gre key 7", "ipip", "vxlan id 7 dstport 4789", "vxlan id 7 dstport 0"})
        expect_truth_or_no_price(kind, "");
}

TEST_F(DebianTunnels, WireGuardCopiesOuterMarksInwardUnlessTheExitTakesThemOff)
{
    const Chain chain(3);
    dig(chain, "wireguard");
    const Iperf transfer(chain.sender(), chain.receiver(), chain.receiver_address(), "-l 100 -N -b 200K");
    const Service beneath = start(chain[2], "agent --dev out --to any --price 0.7");
    {
        const Service receiver = start(chain.receiver(), "receiver --dev in");
        EXPECT_TRUE(eventually([&] { return receiver.path_from(Chain::address(0))["state"] == "inconsistent"; }));
        EXPECT_TRUE(is_never_wrong(receiver, Chain::address(0), 0.7, 1s));
    }
    ASSERT_EQ(doctors_settings(chain), "--dev UNDERLAY --restore --from FAR_END --peer FAR_END");
    const auto start_end = [&](unsigned k, const char* underlay, const char* far) {
        return start(chain[k], fmt::format("receiver --dev {0} --restore --from {1} --peer {1}", underlay, far));
    };
    const Service at_entry = start_end(1, "out", exit);
    const Service at_exit = start_end(3, "in", entry);
    const Service inside = start(chain[3], "agent --dev out --to any --price 0.3");
    const Service receiver = start(chain.receiver(), "receiver --dev in");
    EXPECT_NEAR(settled_price(receiver, Chain::address(0), 0.01), 0.3, 0.01);
    EXPECT_NEAR(settled_price(at_exit, entry, 0.02), 0.7, 0.02);
    EXPECT_NEAR(settled_price(at_entry, entry, 0.04), 0.7, 0.04) << "by its peer";
}

} // namespace
} // namespace pricemark::test
