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
    EXPECT_EQ(findings.size(), 7);
    for (const Json& finding : findings)
        EXPECT_EQ(finding["level"], "ok") << finding;
}

TEST_F(Doctor, PassesOnlyAConfigThatCanStart)
{
    const Chain chain(0);
    const Scratch scratch;
    const auto check = [&](const std::string& config) {
        const std::string path = scratch.write("config", config);
        std::filesystem::permissions(path, std::filesystem::perms(0644));
        return run(chain.sender(), pricemark("doctor --config " + path));
    };
    std::filesystem::permissions(scratch.write("names", "::1 me"), std::filesystem::perms(0640));
    for (const auto& [config, reason] :
         {std::pair{"[agent]\ndev = 'out'\norigin = true", "--to is `to` in [agent]"},
          {"[receiver]\ndev = 'uot'", "The nearest is 'out'"},
          {"[receiver]\ndev = 'out'\nrestore = true", "`from` in [receiver]"},
          {"[sender]\nweight = 0", "line 2"},
          {"[shared]\nnames = 'names'\n[receiver]\ndev = 'out'", "names: is not readable"}}) {
        const Outcome outcome = check(config);
        EXPECT_EQ(outcome.status, 1) << config;
        EXPECT_THAT(outcome.output, HasSubstr(reason));
    }
    for (const Outcome& outcome :
         {check("[receiver]\ndev = ['out', 'ppp0']"), run(chain.sender(), pricemark("doctor"))}) {
        EXPECT_EQ(outcome.status, 0);
        EXPECT_THAT(outcome.output, AllOf(HasSubstr("ok       out: "), Not(HasSubstr("tbf"))));
    }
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
