#include "tests/support/network.h"

namespace pricemark::test {
namespace {

using Doctor = RootTest;

TEST_F(Doctor, FindsEachFaultAndIsContentOnceItsFixesAreMade)
{
    const Chain chain(0);
    const Host& host = chain.sender();
    host.sysctl("ipv4/tcp_ecn", "2");
    const Outcome before = run(host, pricemark("doctor --dev out --probe ipid"));
    EXPECT_EQ(before.status, 1);
    EXPECT_THAT(before.output,
                AllOf(HasSubstr("net.ipv4.tcp_ecn=1"), HasSubstr("ethtool -K"), HasSubstr("tc qdisc add")));

    host.sysctl("ipv4/tcp_ecn", "1");
    host.run("ethtool -K out gro off gso off tso off");
    host.run("tc qdisc add dev out root tbf rate 100mbit burst 32k latency 100ms");
    const Outcome after = run(host, pricemark("doctor --dev out --probe ipid --json"));
    EXPECT_EQ(after.status, 0);
    const Json findings = Json::parse(after.output)["findings"];
    EXPECT_EQ(findings.size(), 6);
    for (const Json& finding : findings)
        EXPECT_EQ(finding["level"], "ok") << finding;
}

TEST_F(Doctor, NamesMissingRights)
{
    const Host host;
    const Outcome outcome = run(host, unprivileged(pricemark("doctor"), "+bpf"));
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.output, HasSubstr("lacks CAP_NET_ADMIN, CAP_PERFMON"));
}

} // namespace
} // namespace pricemark::test
