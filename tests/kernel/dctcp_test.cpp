// Only Debian's kernel has DCTCP.
#include "tests/support/control.h"

namespace pricemark::test {
namespace {

using Dctcp = ControlTest;

TEST_F(Dctcp, StaysDctcpUnderAskEcnWhetherItsProgramOrItsRouteChoseIt)
{
    cgroup.emplace();
    chain->sender().sysctl("ipv4/tcp_ecn", "2");
    const Service asking = start(chain->sender(), "receiver --dev out --ask-ecn --from any --cgroup " + cgroup->path());
    const auto expect_dctcp = [&](pm_family family, const char* chosen) {
        const Flow flow(chain->sender(), chain->receiver(), chain->receiver_address(family), {chosen, BitRate{1e6}});
        EXPECT_EQ(control_of(flow.sending_socket()), "dctcp") << family << chosen;
        EXPECT_NE(info_of(flow.sending_socket()).tcpi_options & TCPI_OPT_ECN, 0) << family << chosen;
    };
    for (const pm_family family : {PM_IPV4, PM_IPV6})
        expect_dctcp(family, "dctcp");
    chain->sender().run("ip route change 198.18.1.0/24 via 198.18.0.2 congctl dctcp");
    chain->receiver().run("ip route change 198.18.0.0/24 via 198.18.1.1 congctl dctcp");
    expect_dctcp(PM_IPV4, "");
}

} // namespace
} // namespace pricemark::test
