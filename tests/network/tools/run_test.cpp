// The wiring of `pricemark run`. tests/line has the long cases, and tests/unit the line's judgements.
#include <csignal>

#include "tests/support/office.h"

namespace pricemark::test {
namespace {

TEST_F(Office, RunFindsTheLaptopThatFillsTheModemAndRemembersIt)
{
    start_run(pings());
    ASSERT_TRUE(becomes_calm());
    {
        const Flow backup = transfer("up", {.window_bytes = 200'000});
        expect_queue("up", "TCP");
        const std::string status = run(gateway(), pricemark("status")).output;
        fmt::print("{}", status);
        EXPECT_THAT(status, AllOf(HasSubstr("The line at out is slow upward"),
                                  HasSubstr("The receiver at 127.0.0.1:9760"), Not(HasSubstr("no price"))));
        EXPECT_EQ(Json::parse(run(gateway(), pricemark("status --json")).output)["lines"][0]["dev"], "out");
        EXPECT_GT(metric(*daemon, "pricemark_line_wait_seconds", "\"up\""), 0.03);
        const Outcome checked = run({"promtool", "check", "metrics"}, daemon->get("/metrics"));
        EXPECT_EQ(checked.status, 0) << checked.errors;
    }
    daemon->process().signal(SIGTERM);
    EXPECT_EQ(daemon->process().wait(5s), 0);
    start_run();
    const std::string events = run(gateway(), pricemark("events")).output;
    fmt::print("{}", events);
    ASSERT_TRUE(eventually([&] { return line().is_object(); }));
    EXPECT_THAT(run(gateway(), pricemark("doctor")).output,
                AllOf(HasSubstr("would gain by a shaper"), HasSubstr("--shape out")));
    EXPECT_THAT(events, testing::ContainsRegex("queue +the line at out, up .* filled by [0-9]+% " + Chain::address(0)));
}

class Running : public RootTest {
protected:
    Scratch scratch;
};

TEST_F(Running, SendsNothingUntilItsConfigSaysSoAndTheToolsFindIt)
{
    Chain chain(1);
    const Host& host = chain.sender();
    host.run("ip route add default via " + Chain::address(1));
    host.run("ip -6 route add default via " + Chain::address(1, PM_IPV6));
    add_rule(host, "output", "oif out meta nfproto ipv4 counter");
    const auto configure = [&](const std::string& text) {
        return scratch.write("config", "[run]\nstate-dir = \"state\"\n" + text);
    };
    const Service daemon = start(host, "run --config " + configure(""));
    ASSERT_TRUE(eventually([&] { return daemon.status()["lines"].size() == 1; }));
    std::this_thread::sleep_for(1s);
    EXPECT_THAT(host.run("nft list ruleset"), HasSubstr("packets 0 "));
    EXPECT_THAT(run(host, pricemark("doctor")).output, AllOf(HasSubstr("run: is running"), HasSubstr("Add --ping")));

    const Service site = start(chain.receiver(), "run --history off --peer " + Chain::address(0));
    const std::string with_peer = fmt::format("ping = [\"{0}\", \"{1}\"]\n[receiver]\npeer = \"{0}\"\n",
                                              chain.receiver_address(), chain.receiver_address(PM_IPV6));
    configure(with_peer + "[agent]\ndev = \"nowhere\"\n");
    EXPECT_THAT(run(host, pricemark("reload")).errors, HasSubstr("no interface 'nowhere'"));
    EXPECT_THAT(run(host, pricemark("get " + chain.receiver_address())).output, HasSubstr("not a peer"));
    configure(with_peer + "[agent]\nto = \"any\"\nprice = 0.4\n");
    EXPECT_EQ(run(host, pricemark("reload")).status, 0);
    EXPECT_TRUE(eventually([&] { return daemon.status()["lines"][0]["wait"]["verdict"] == "calm"; }));
    EXPECT_THAT(run(host, pricemark("get --json " + chain.receiver_address())).output,
                HasSubstr(R"("peer_state":"up")"));
    EXPECT_TRUE(eventually([&] { return daemon.status()["lines"][0]["far_hosts"] == 2; }));
    EXPECT_GT(metric(daemon, "pricemark_marker_packets_total", "\"marked\""), 0);
    const std::string history = fmt::format("/history?of={}+{}", Chain::address(0), chain.receiver_address());
    EXPECT_TRUE(eventually([&] { return !Json::parse(daemon.get(history)).at("mean_delay_seconds").empty(); }));
    EXPECT_TRUE(std::filesystem::exists(scratch.path("state/history.db")));
}

TEST_F(Running, PeersThatNameEachOtherByFloatingAddressesFindEachOther)
{
    const Chain chain(0);
    const std::array floating = {"198.18.7.1", "198.18.7.2"};
    for (const unsigned i : {0U, 1U}) {
        const char* device = i == 0 ? "out" : "in";
        chain[i].run(fmt::format("ip address add {}/32 dev {}", floating.at(i), device));
        chain[i].run(fmt::format("ip route add {} via {}", floating.at(1 - i), Chain::address(1 - i)));
    }
    const Service first = start(chain[0], fmt::format("receiver --dev out --peer {}", floating[1]));
    const Service second = start(chain[1], fmt::format("receiver --dev in --peer {}", floating[0]));
    EXPECT_TRUE(eventually(
        [&] { return first.status()["notes"].dump().find("probes from " + Chain::address(1)) != std::string::npos; }));
    for (const Service* each : {&first, &second})
        EXPECT_TRUE(eventually([&] { return metric(*each, "pricemark_peer_up") == 1; }));
}

TEST_F(Running, ADeadNameServerHoldsUpNeitherAnAddressNorTheEnd)
{
    const Chain chain(0);
    add_rule(chain[1], "input", "udp dport 53 drop");
    const Service site = start(chain[1], "receiver --dev in --peer " + Chain::address(0));
    const std::string script =
        fmt::format("mount --bind {} /etc/resolv.conf && exec \"$@\"",
                    scratch.write("resolv.conf", "nameserver " + Chain::address(1) + "\noptions timeout:30\n"));
    const auto config = [&](const std::string& more) {
        return scratch.write("config", "[receiver]\ndev = \"out\"\npeer = [\"a.example.org\"" + more + "]\n");
    };
    Words command = {"unshare", "--mount", "sh", "-c", script, "sh"};
    std::ranges::copy(pricemark("receiver --config " + config("")), std::back_inserter(command));
    const Service daemon(chain[0], command);
    config(", \"" + Chain::address(1) + "\"");
    daemon.process().signal(SIGHUP);
    EXPECT_TRUE(eventually([&] { return metric(daemon, "pricemark_peer_up", Chain::address(1)) == 1; }, 10s));
    daemon.process().signal(SIGTERM);
    EXPECT_EQ(daemon.process().wait(5s), 0);
}

} // namespace
} // namespace pricemark::test
