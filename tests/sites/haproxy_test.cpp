// A real HAProxy, whose two backends are each behind a link of 20 Mbit/s with no agent.
#include <csignal>
#include <list>

#include "common/system/socket.h"
#include "tests/support/culprits.h"
#include "tests/support/peers.h"

namespace pricemark::test {
namespace {

class Haproxy : public RootTest {
protected:
    void SetUp() override
    {
        RootTest::SetUp();
        if (IsSkipped() || HasFailure())
            return;
        chain.emplace(1);
        std::string servers;
        std::string peers;
        std::filesystem::resize_file(scratch.write("file", ""), 4000);
        for (unsigned i = 0; i < 2; i++) {
            const Chain::Side& backend = backends.emplace_back(chain->add_side_host(1));
            limit(i, {20e6});
            const std::string config = fmt::format("daemon off; master_process off; pid {0}pid{1}; events {{}}\n"
                                                   "http {{ access_log off; server {{ listen 80; root {0}; }} }}\n",
                                                   scratch.path(""), i);
            processes.push_back(
                backend.host->start({"nginx", "-e", "stderr", "-c", scratch.write(backend.link, config)}));
            reflectors.push_back(start(*backend.host, "receiver --dev out --reflect --from " + Chain::address(0)));
            servers += fmt::format(" server s{0} {1}:80 weight 100 agent-check agent-addr 127.0.0.1 agent-port 9765 "
                                   "agent-inter 500ms agent-send \"{1}\\n\"\n",
                                   i, backend.address);
            peers += " --peer " + backend.address;
        }
        receiver = start(chain->sender(), "receiver --dev out --agent-check 127.0.0.1:9765" + peers);
        const std::string config =
            "global\n maxconn 400\n stats socket 127.0.0.1:9999\ndefaults\n mode http\n timeout connect 5s\n"
            " timeout client 5s\n timeout server 5s\nlisten web\n bind 127.0.0.1:80\n"
            " balance " +
            balance + "\n" + servers;
        processes.push_back(chain->sender().start({"haproxy", "-db", "-f", scratch.write("haproxy.cfg", config)}));
        ASSERT_TRUE(eventually([&] { return !chain->sender().run("ss -Hltn sport = 9999").empty(); }))
            << processes.back()->errors();
        std::this_thread::sleep_for(12s); // until the probes are few
    }

    void limit(unsigned backend, BitRate rate) const
    {
        backends[backend].host->run("tc qdisc replace dev out root " + token_bucket(rate, 100ms));
    }

    /// Another's transfer on the way from this backend.
    [[nodiscard]] Flow congest(unsigned backend) const
    {
        return {*backends[backend].host, chain->receiver(), chain->receiver_address(), {.window_bytes = 100'000}};
    }

    /// They come whether or not earlier ones have been answered.
    [[nodiscard]] std::jthread send_requests(double a_second) const
    {
        return about_every(Seconds(1 / a_second), [this, open = std::make_shared<std::list<Fd>>()] {
            const Fd& socket =
                open->emplace_back(chain->sender().inside([] { return open_socket(PM_IPV4, SOCK_STREAM); }));
            connect_socket(socket, Endpoint::parse("127.0.0.1:80"));
            const std::string request = fmt::format("GET /file?{} HTTP/1.0\r\n\r\n", now().count());
            send(socket.get(), request.data(), request.size(), MSG_NOSIGNAL);
            if (open->size() > 200)
                open->pop_front();
        });
    }

    /// A column of HAProxy's own statistics, for each backend.
    [[nodiscard]] std::array<double, 2> statistic(std::string_view name) const
    {
        const Fd socket = chain->sender().inside([] { return open_socket(PM_IPV4, SOCK_STREAM); });
        connect_socket(socket, Endpoint::parse("127.0.0.1:9999"));
        const std::string_view command = "show stat -1 4 -1\n";
        send(socket.get(), command.data(), command.size(), MSG_NOSIGNAL);
        std::vector<char> text(1 << 16);
        recv(socket.get(), text.data(), text.size() - 1, MSG_WAITALL);
        const auto lines = split(text.data(), '\n');
        const auto headings = split(lines.at(0), ',');
        const auto column = std::size_t(std::ranges::find(headings, name) - headings.begin());
        const auto cell = [&](std::size_t line) {
            return std::stod(std::string(split(lines.at(line), ',').at(column)));
        };
        return {cell(1), cell(2)};
    }

    /// Of the requests in this much time from now, that go to the first backend.
    [[nodiscard]] double share_during(Seconds time) const
    {
        const auto before = statistic("lbtot");
        std::this_thread::sleep_for(time);
        const auto after = statistic("lbtot");
        return (after[0] - before[0]) / (after[0] - before[0] + after[1] - before[1]);
    }

    std::string balance = "roundrobin";
    Scratch scratch;
    std::optional<Chain> chain;
    std::vector<Chain::Side> backends;
    std::vector<Service> reflectors;
    std::optional<Service> receiver;
    std::vector<std::unique_ptr<Process>> processes;
};

TEST_F(Haproxy, AvoidsACongestedPathWithin5SecondsAndGoesBack)
{
    const auto requests = send_requests(200);
    EXPECT_NEAR(share_during(1s), 0.5, 0.05);
    {
        const Flow load = congest(0);
        std::this_thread::sleep_for(4.5s);
        const double share = share_during(500ms);
        fmt::print("{:.1f}% of the requests take the congested path from 4.5 to 5 s\n", 100 * share);
        EXPECT_LT(share, 0.1);
        EXPECT_LT(share_during(10s), 0.1);
    }
    const Seconds start = now();
    EXPECT_TRUE(eventually([&] { return statistic("weight")[0] == 100; }, 30s));
    fmt::print("it has its full weight again after {:.0f} s\n", (now() - start).count());
    EXPECT_NEAR(share_during(1s), 0.5, 0.05);
}

class HaproxyByHash : public Haproxy {
protected:
    HaproxyByHash() { balance = "uri whole\n hash-type consistent"; }
};

TEST_F(HaproxyByHash, AvoidsACongestedPathToo)
{
    const auto requests = send_requests(200);
    EXPECT_NEAR(share_during(2s), 0.5, 0.15);
    const Flow load = congest(0);
    std::this_thread::sleep_for(5s);
    const double share = share_during(3s);
    fmt::print("by a hash, {:.1f}% of the requests take the congested path\n", 100 * share);
    EXPECT_LT(share, 0.1);
}

TEST_F(Haproxy, ServesFromBothIfBothAreCongestedOrTheReceiverIsKilled)
{
    const auto requests = send_requests(200);
    const Flow first = congest(0);
    {
        const Flow second = congest(1);
        std::this_thread::sleep_for(6s);
        const double share = share_during(4s);
        fmt::print("both congested: {:.0f}% go to the first\n", 100 * share);
        EXPECT_NEAR(share, 0.5, 0.2);
    }
    std::this_thread::sleep_for(6s);
    receiver->process().signal(SIGKILL);
    std::this_thread::sleep_for(3s);
    const double share = share_during(4s);
    fmt::print("no receiver: {:.1f}% go to the congested one\n", 100 * share);
    EXPECT_THAT(share, AllOf(testing::Gt(0.02), testing::Lt(0.98)));
}

TEST_F(Haproxy, ItsOwnLoadDoesNotMakeTheWeightsSwing)
{
    limit(0, {4e6}); // for about 30% of the requests
    const auto requests = send_requests(400);
    std::this_thread::sleep_for(40s);
    std::vector<double> weights;
    for (; weights.size() < 120; std::this_thread::sleep_for(500ms))
        weights.push_back(statistic("weight")[0]);
    const auto [lowest, highest] = std::ranges::minmax(weights);
    fmt::print("over a minute, the slower backend's weight is from {} to {}\n", lowest, highest);
    EXPECT_GE(lowest, 0.75 * highest) << testing::PrintToString(weights);
    EXPECT_THAT(highest, AllOf(testing::Gt(25), testing::Lt(70)));
}

} // namespace
} // namespace pricemark::test
