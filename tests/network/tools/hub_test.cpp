// Many daemons as one. tests/page has the whole network in a browser, and tests/scale the largest.
#include "common/http/http_client.h"
#include "tests/support/mock_daemons.h"
#include "tests/support/models/made_up_history.h"

namespace pricemark::test {
namespace {

class Hubs : public RootTest {
protected:
    Scratch scratch;
};

TEST_F(Hubs, DaemonsThatAreDownSlowOldOrBrokenShowAsThatAndHoldUpNoOther)
{
    const Host host;
    const std::string good = made_up_status(1, 2).dump();
    const MockDaemons mocks(host, [&](unsigned number, const std::string&) -> std::optional<std::string> {
        if (number == 2)
            return std::nullopt;
        return number == 1 ? MockDaemons::ok(good)
               : number == 3
                   ? MockDaemons::ok(
                         R"({"role": "receiver", "paths": [{"src": "\u001b[2J<b>", "dst": "b", "age_seconds": 0}]})")
               : number == 4 ? MockDaemons::ok(good).substr(0, 100)
               : number == 5 ? "HTTP/1.0 200 OK\r\n\r\n" + std::string(9U << 20, ' ')
                             : MockDaemons::ok("<html>");
    });
    std::string hosts = "127.2.0.1:1";
    for (unsigned i = 1; i <= 6; i++)
        hosts += " " + MockDaemons::address(i);
    const Outcome asked = run(host, pricemark("status --json " + hosts));
    ASSERT_EQ(asked.status, 0) << asked.errors;
    const Json view = Json::parse(asked.output);
    std::vector<std::string> states;
    for (const Json& daemon : view.at("daemons"))
        states.push_back(text_at(daemon, "state") + ": " + text_at(daemon, "problem"));
    EXPECT_THAT(states, testing::ElementsAre("up: ", HasSubstr("slow: "), HasSubstr("earlier_release: "),
                                             HasSubstr("was cut off"), HasSubstr("too large"),
                                             HasSubstr("is not pricemark"), HasSubstr("down: ")));
    EXPECT_EQ(view["paths"].size(), 3);
    EXPECT_EQ(view["paths"][0]["src"], "\\x1b[2J<b>");

    for (unsigned i = 7; i <= 256; i++)
        hosts += " " + MockDaemons::address(i);
    const Outcome refused = run(host, pricemark("hub " + hosts));
    EXPECT_EQ(refused.status, 2);
    EXPECT_THAT(refused.errors, HasSubstr("use Prometheus"));
}

TEST_F(Hubs, ATokenGuardsAllButHealthAndTheToolsBringIt)
{
    const Chain chain(0);
    const std::string token = "a-word-for-this-test";
    const std::string flag = " --token-file " + scratch.write("token", token + "\r\n");
    make_up_history(scratch.path("history.db"), 26h, "wan", 0);
    const Service daemon = start(chain[1], "run --listen :9760 --state-dir " + scratch.path("") + flag);
    const std::string far = " " + Chain::address(1);
    const Service hub = start(chain[0], "hub" + far + " " + Chain::address(1, PM_IPV6) + flag);
    const auto get = [&](const std::string& server, const std::string& path, const std::string& with) {
        std::string text;
        const std::string error =
            error_of([&] { text = chain[0].inside([&] { return http_get(Endpoint::parse(server), path, with); }); });
        return text.empty() ? error : text;
    };
    for (const std::string& server : {Chain::address(1) + ":9760", std::string("127.0.0.1:9766")}) {
        for (const char* path :
             {"/", "/metrics", "/status", "/view", "/events", "/history?of=a", "/steps", "/path?to=a"})
            EXPECT_THAT(get(server, path, ""), HasSubstr("needs a token")) << path;
        EXPECT_THAT(get(server, "/status", token + token), HasSubstr("has another token"));
        EXPECT_TRUE(eventually([&] { return get(server, "/healthz", "") == "true"; }));
    }
    EXPECT_TRUE(eventually([&] {
        const Json daemons = Json::parse(get("127.0.0.1:9766", "/view", token))["daemons"];
        return daemons.size() == 1 && daemons[0]["state"] == "up";
    }));
    EXPECT_THAT(run(chain[0], pricemark("status" + far)).output, HasSubstr("needs a token"));
    EXPECT_THAT(run(chain[1], pricemark("status")).errors, HasSubstr("--token-file"));
    EXPECT_EQ(run(chain[1], pricemark("status" + flag)).status, 0);
    EXPECT_THAT(run(chain[0], unprivileged(pricemark("status" + far))).output, HasSubstr("refuses"));
    EXPECT_THAT(run(chain[0], pricemark("events --since 2d" + far + flag)).output, HasSubstr("'s line at wan, up"));
    const Outcome report = run(chain[0], pricemark("report --since 2d -o -" + far + flag));
    EXPECT_THAT(report.output, AllOf(HasSubstr("Measured at"), HasSubstr("The line at wan"),
                                     HasSubstr("under our own load"), Not(HasSubstr("laptop"))))
        << report.errors;
    for (const Service* each : {&daemon, &hub})
        EXPECT_THAT(each->process().errors(), Not(HasSubstr(token)));
    EXPECT_THAT(run(pricemark("hub a --token-file " + scratch.write("bad", "two words"))).errors,
                AllOf(HasSubstr("must hold one word"), Not(HasSubstr("two words"))));
}

} // namespace
} // namespace pricemark::test
