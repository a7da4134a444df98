// The wiring of peers, `get` and the agent-check. Their figures are judged in virtual time, and by `make test-sites`.
#include "tests/support/peers.h"

#include <csignal>

#include "common/http/http_client.h"
#include "common/system/socket.h"

namespace pricemark::test {
namespace {

class Peering : public RootTest {
protected:
    static bool shows_price(const Json& path, double price)
    {
        return !path.is_null() && path["state"] == "ok" && std::abs(path["price"].get<double>() - price) < 0.02;
    }

    static std::string ask_agent_check(const Host& host, std::string_view line)
    {
        const Fd socket = host.inside([] { return open_socket(PM_IPV4, SOCK_STREAM); });
        connect_socket(socket, Endpoint::parse("127.0.0.1:9765"));
        send(socket.get(), line.data(), line.size(), MSG_NOSIGNAL);
        std::array<char, 200> answer{};
        recv(socket.get(), answer.data(), answer.size() - 1, 0);
        return answer.data();
    }

    const std::string near = Chain::address(0);
    const std::string far = Chain::address(2);
};

TEST_F(Peering, BothEndsKnowBothDirectionsOfEachFamilyAndClass)
{
    const Chain chain(1);
    const std::string near_6 = to_string(parse_address(Chain::address(0, PM_IPV6)));
    const std::string far_6 = Chain::address(2, PM_IPV6);
    const Service there = start(chain[1], "agent --dev out --to any --price 0.6 --signals all --link-id 7");
    const Service back = start(chain[2], "agent --dev in --to any --dscp EF --price 0.3 --signals all --link-id 9");
    // First, or its ICMP errors would make a path.
    const Service answering =
        start(chain.receiver(), fmt::format("receiver --dev in --signals all --peer {} --peer {}", near, near_6));
    const Service asking(chain.sender(),
                         unprivileged(pricemark(fmt::format("receiver --dev out --signals all --restore --from any "
                                                            "--peer {0} --peer {0}@EF --peer {1}@EF",
                                                            far, far_6)),
                                      daemon_rights));
    const auto is_named = [&](const Service& at, const std::string& src, const std::string& dst,
                              const std::string& peer, double price, int link) {
        Json path;
        EXPECT_TRUE(eventually([&] {
            path = peer_path(at, src, dst, peer);
            return shows_price(path, price) && path["signals"]["bottleneck"]["link_id"] == link;
        })) << path;
    };
    is_named(asking, near, far, far, 0.6, 7);
    is_named(asking, far, near, far + "@EF", 0.3, 9);
    is_named(asking, near_6, far_6, "", 0.6, 7);
    is_named(asking, far_6, near_6, "", 0.3, 9);
    is_named(answering, near, far, "", 0.6, 7);
    EXPECT_TRUE(eventually([&] { return peer_path(asking, far, near, far)["state"] == "unpriced"; }));

    EXPECT_EQ(asking.status()["paths"].size(), 6) << "the probes make no paths of their own in the kernel";
    EXPECT_EQ(Json::parse(asking.get("/status?address=2001:db8::/32"))["paths"].size(), 2);
    EXPECT_THAT(error_of([&] { std::ignore = asking.get("/status?address=x"); }), HasSubstr("400"));
    EXPECT_EQ(metric(asking, "pricemark_peer_up", far + "@EF"), 1);
    EXPECT_NEAR(metric(asking, "pricemark_path_price", "peer=\"" + far + "\"").value(), 0.6, 0.02);
    EXPECT_THAT(run(chain.sender(), pricemark("status")).output, HasSubstr(near + " -> " + far + ", peer " + far));
    EXPECT_THAT(run(chain.sender(), pricemark("events")).output, HasSubstr(", peer " + far + "@EF"));

    const auto get = [&](const std::string& arguments) {
        return run(chain.sender(), unprivileged(pricemark("get " + arguments)));
    };
    EXPECT_EQ(get(far + " --max-delay 70ms").status, 0);
    EXPECT_EQ(get(far + " --max-delay 50ms").status, 4);
    EXPECT_THAT(get(far).output, testing::ContainsRegex("queue [56].\\.. ms.*at link 7, .* s old"));
    EXPECT_EQ(Json::parse(get(far + "@46 --json").output)["peer"], far + "@EF");
    const Outcome stranger = get("198.18.9.9");
    EXPECT_EQ(stranger.status, 3);
    EXPECT_THAT(stranger.output, HasSubstr("--peer"));
    EXPECT_EQ(run(chain[1], pricemark("get " + far)).status, 1);

    const std::string lines = run(chain.sender(), pricemark("ping --signals all --json-lines -c 3 " + far)).output;
    ASSERT_EQ(std::ranges::count(lines, '\n'), 3) << lines;
    EXPECT_GT(Json::parse(lines.substr(0, lines.find('\n')))["round_trip_seconds"], 0);
    EXPECT_THAT(run(chain[1], pricemark("ping -c 1 -W 200ms " + far)).errors, HasSubstr("no answer"));
    EXPECT_NE(run(chain.sender(), pricemark("bandwidth -W 100ms " + far)).status, 0) << "only --reflect grants load";
}

TEST_F(Peering, PeersFollowAReloadAndOneThatIsDownShowsAsThat)
{
    const Chain chain(1);
    const Scratch scratch;
    const auto configure = [&](const std::string& peers) {
        return scratch.write("c.toml", "[receiver]\ndev = \"out\"\nagent-check = \"127.0.0.1:9765\"\n" + peers);
    };
    const Service asking = start(chain.sender(), "receiver --config " + configure(""));
    std::optional<Service> answering = start(chain.receiver(), "receiver --dev in --reflect --from " + near);
    EXPECT_THAT(ask_agent_check(chain.sender(), far + "\n"), testing::StartsWith("100% # it is not a peer"));

    configure(fmt::format("peer = [\"{}\", \"localhost\"]\n", far));
    asking.process().signal(SIGHUP);
    for (const std::string& peer : {far, std::string("localhost")})
        EXPECT_TRUE(eventually([&] { return run(chain.sender(), pricemark("get " + peer)).status == 0; })) << peer;
    EXPECT_EQ(ask_agent_check(chain.sender(), far + " web\r\n"), "100%\n");
    for (const std::string& line : {std::string(), std::string("drain;\n"), std::string(600, 'x')})
        EXPECT_THAT(ask_agent_check(chain.sender(), line), testing::StartsWith("100% # pricemark needs"));

    answering.reset();
    EXPECT_TRUE(eventually([&] { return metric(asking, "pricemark_peer_up", far) == 0; }));
    EXPECT_EQ(metric(asking, "pricemark_path_measured_delay_seconds", far), std::nullopt);
    EXPECT_THAT(run(chain.sender(), pricemark("status")).output, HasSubstr("the peer " + far + " is down"));
    EXPECT_EQ(run(chain.sender(), pricemark("get " + far)).status, 3);
    EXPECT_THAT(ask_agent_check(chain.sender(), far + "\n"), testing::StartsWith("100% #"));

    configure("");
    asking.process().signal(SIGHUP);
    EXPECT_TRUE(eventually([&] { return asking.get("/metrics").find("peer") == std::string::npos; }));
}

} // namespace
} // namespace pricemark::test
