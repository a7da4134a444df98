#include <list>

#include "common/http/http_server.h"
#include "common/system/socket.h"
#include "common/text/strings.h"
#include "tests/support/prometheus.h"

namespace pricemark::test {
namespace {

using Http = RootTest;

constexpr const char* fixed_agent = "agent --dev lo --to any --price 0.5";

Fd send_request(const Host& host, std::string_view request)
{
    Fd client = host.inside([] { return open_socket(PM_IPV4, SOCK_STREAM); });
    set_option(client, SOL_SOCKET, SO_RCVTIMEO, timeval{10, 0});
    connect_socket(client, Endpoint::parse("127.0.0.1:9761"));
    send(client.get(), request.data(), request.size(), MSG_NOSIGNAL);
    return client;
}

std::string answer_to(const Host& host, std::string_view request)
{
    std::string answer(1 << 16, '\0');
    const ssize_t got = recv(send_request(host, request).get(), answer.data(), answer.size(), MSG_WAITALL);
    return answer.substr(0, std::size_t(std::max<ssize_t>(got, 0)));
}

TEST_F(Http, ServesPrometheusAndStatusOnIpv6)
{
    const Host host;
    const Service agent = start(host, fmt::format("{} --listen [::1]:9761", fixed_agent));
    const Service receiver = start(host, "receiver --dev lo --listen [::]:9762");
    const Json status =
        Json::parse(run(host, pricemark("status --json --agent [::1]:9761 --receiver [::1]:9762")).output);
    EXPECT_EQ(status["agent"]["links"][0]["price"], 0.5);
    EXPECT_EQ(status["receiver"]["role"], "receiver");
    const Prometheus prometheus(host, {"[::1]:9761"}, {"[::1]:9762"}, "500ms");
    EXPECT_TRUE(eventually([&] { return prometheus.query("pricemark_settings_info").size() == 2; }, 40s));
}

TEST_F(Http, SaysWhyItCannotListen)
{
    const Host host;
    const Service agent = start(host, fixed_agent);
    const auto errors = [&](const char* address) {
        return run(host, pricemark(fmt::format("receiver --dev lo --listen {}", address))).errors;
    };
    EXPECT_THAT(errors("127.0.0.1:9761"), HasSubstr("the port is in use"));
    EXPECT_THAT(errors("[2001:db8::9]:9762"), HasSubstr("the address is not this host's"));
}

TEST_F(Http, AnswersEachMethodAndRefusesAHugeRequest)
{
    const Host host;
    const Service agent = start(host, fixed_agent);
    EXPECT_THAT(answer_to(host, "GET /metrics?a=b HTTP/1.0\r\n\r\n"),
                AllOf(HasSubstr(" 200 OK"), HasSubstr("Content-Type: text/plain; version=0.0.4"), HasSubstr("nosniff"),
                      HasSubstr("pricemark_link_price")));
    EXPECT_THAT(answer_to(host, "HEAD /status HTTP/1.1\r\n\r\n"),
                AllOf(HasSubstr("application/json"), testing::EndsWith("\r\n\r\n")));
    EXPECT_THAT(answer_to(host, "DELETE /status HTTP/1.1\r\n\r\n"), HasSubstr(" 405 "));
    EXPECT_THAT(answer_to(host, "GET /status HTTP/1.1\r\nA: " + std::string(9000, 'a') + "\r\n\r\n"),
                Not(HasSubstr(" 200 ")));
}

TEST_F(Http, AnswersOnlyToAddressesAndToNamesOfThisHost)
{
    const Host host;
    const Service agent = start(host, fmt::format("{} --allow-host GW.example.org", fixed_agent));
    const auto answer_for = [&](const std::string& name) {
        return answer_to(host, fmt::format("GET /status HTTP/1.1\r\nHost: {}\r\n\r\n", name));
    };
    const std::string own(trim(host.run("uname -n")));
    for (const std::string& name :
         Words{"127.0.0.1:9761", "[::1]:9761", "198.18.0.9", "LocalHost:80", own, own + ".", "gw.example.org:9761"})
        EXPECT_THAT(answer_for(name), HasSubstr(" 200 OK")) << name;
    for (const std::string& name :
         Words{"rebound.example", "localhost.example", "127.0.0.1.example:9761", own + ".example"})
        EXPECT_THAT(answer_for(name), AllOf(HasSubstr(" 403 "), HasSubstr("--allow-host"), Not(HasSubstr("links"))))
            << name;
    EXPECT_THAT(run(pricemark("sender --check --allow-host gw:9761")).errors, HasSubstr("with no port"));
}

TEST_F(Http, SlowReadersShareALargePageAndCannotHoldMany)
{
    constexpr std::size_t page_bytes = 10U << 20;
    const Host host;
    std::atomic<int> built = 0;
    const auto page = [&](auto&&...) {
        built++;
        return std::string(page_bytes, 'x');
    };
    const auto server = host.inside([&] {
        return std::make_unique<HttpServer>(Endpoint::parse("127.0.0.1:9761"), Words(),
                                            HttpServer::Pages{page, [] { return "small"; }, {{"/page", page}}});
    });
    const auto megabytes = [] { return number_after("/proc/self/status", "VmRSS:") / 1024; };
    const double before = megabytes();
    std::list<Fd> clients;
    for (const bool ask_alike : {true, false}) {
        for (int i = 0; i < 15; i++)
            clients.push_back(send_request(
                host, fmt::format("GET {} HTTP/1.0\r\n\r\n", ask_alike ? "/metrics" : fmt::format("/page?n={}", i))));
        EXPECT_THAT(answer_to(host, "GET /status HTTP/1.0\r\n\r\n"), testing::EndsWith("small"));
        EXPECT_EQ(built, ask_alike ? 1 : 16);
        EXPECT_LT(megabytes() - before, ask_alike ? 20 : 50);
    }
    EXPECT_GT(recv(clients.back().get(), nullptr, 2 * page_bytes, MSG_TRUNC | MSG_WAITALL), page_bytes);
}

TEST_F(Http, AScrapeLeavesNothingInTheLog)
{
    const Host host;
    const Service agent = start(host, fixed_agent);
    const std::string before = agent.process().errors();
    EXPECT_EQ(metric(agent, "pricemark_link_price"), 0.5);
    EXPECT_FALSE(eventually([&] { return agent.process().errors() != before; }, 4s)) // past the clients' time limit
        << agent.process().errors();
}

TEST_F(Http, SilentClientsNeitherPileUpNorKeepOthersOut)
{
    const Host host;
    const Service agent = start(host, fixed_agent);
    const auto descriptors = [&] {
        return std::distance(std::filesystem::directory_iterator(fmt::format("/proc/{}/fd", agent.process().pid())),
                             {});
    };
    const auto before = descriptors();
    std::list<Fd> clients;
    for (int i = 0; i < 300; i++)
        clients.push_back(send_request(host, i % 2 == 0 ? "" : "GET /met"));
    EXPECT_EQ(metric(agent, "pricemark_link_price"), 0.5);
    EXPECT_LT(descriptors(), before + 40);
    EXPECT_TRUE(eventually([&] { return descriptors() <= before; }));
}

} // namespace
} // namespace pricemark::test
