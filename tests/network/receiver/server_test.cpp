// What a web server and a gateway measure of what they send, against the kernel's own figures in `ss -ti`.
#include <numeric>
#include <regex>

#include "common/system/socket.h"
#include "lab/net/delay.h"
#include "lab/statistics.h"
#include "tests/support/network.h"
#include "tools/watch/watch_view.h"

namespace pricemark::test {
namespace {

/// Asks for a file, again and again if `every` is given, and reads at most so much at a time, ten times a second.
struct Browsing {
    const char* file;
    int buffer_bytes = 0;
    std::size_t bite = 0;
    Seconds every = 1h;
};

std::jthread browse(const Host& host, const std::string& server, Browsing how)
{
    auto socket = std::make_shared<Fd>(host.inside([] { return open_socket(PM_IPV4, SOCK_STREAM); }));
    if (how.buffer_bytes > 0)
        set_option(*socket, SOL_SOCKET, SO_RCVBUF, how.buffer_bytes);
    connect_socket(*socket, {parse_address(server), 80});
    return std::jthread([socket, how](const std::stop_token& stop) {
        const std::string request = fmt::format("GET /{} HTTP/1.1\r\nHost: server\r\n\r\n", how.file);
        std::vector<char> bytes(how.bite > 0 ? how.bite : 1 << 16);
        for (Seconds ask_at{}; !stop.stop_requested();) {
            if (now() >= ask_at && send(socket->get(), request.data(), request.size(), MSG_NOSIGNAL) > 0)
                ask_at = now() + how.every;
            if (recv(socket->get(), bytes.data(), bytes.size(), MSG_DONTWAIT) <= 0 || how.bite > 0)
                std::this_thread::sleep_for(how.bite > 0 ? 100ms : 1ms);
        }
    });
}

/// The sender's own account of its connection to one address.
struct KernelSays {
    std::string text;
    double usual_queue = 0; ///< over the time that is judged

    [[nodiscard]] double at(const std::string& name) const
    {
        std::smatch found;
        return std::regex_search(text, found, std::regex("\\b" + name + ":([0-9.]+)")) ? std::stod(found[1]) : 0;
    }
    [[nodiscard]] double queue() const { return (at("rtt") - at("minrtt")) / 1e3; }
    [[nodiscard]] double loss() const { return at("bytes_retrans") / at("bytes_sent"); }
    /// As tcp_info divides the time.
    [[nodiscard]] std::string limit(Seconds lasted) const
    {
        const double by_receiver = at("rwnd_limited") / 1e3;
        const double by_network = at("busy") / 1e3 - by_receiver;
        const double by_sender = lasted.count() - at("busy") / 1e3;
        return by_network > std::max(by_receiver, by_sender) ? "network"
               : by_receiver > by_sender                     ? "receiver"
                                                             : "sender";
    }
};

Json path_to(const Json& paths, const std::string& address)
{
    const auto found =
        std::find_if(paths.begin(), paths.end(), [&](const Json& path) { return path["dst"] == address; });
    return found != paths.end() ? *found : Json();
}

/// nginx, two routers, and a client of each kind.
class WebServer : public RootTest, public testing::WithParamInterface<bool> {
protected:
    struct Client {
        const char* name;
        Browsing how;
        Seconds distance;
        const char* verdict;
        const char* limit;
        Chain::Side side = {};
    };

    void start_nginx(const Host& server)
    {
        std::filesystem::resize_file(scratch.write("large", ""), 200'000'000);
        std::filesystem::resize_file(scratch.write("small", ""), 30'000);
        // The backend is a second server, which lets its answer out in drips.
        const std::string config = scratch.write("nginx.conf", fmt::format(R"(
            daemon off; master_process off; pid {0}pid; events {{}}
            http {{
                access_log off; sendfile on; client_body_temp_path {0}; proxy_temp_path {0}; fastcgi_temp_path {0};
                uwsgi_temp_path {0}; scgi_temp_path {0};
                server {{
                    listen 80; root {0};
                    location /throttled {{ alias {0}large; limit_rate 200k; }}
                    location /backend {{ proxy_pass http://127.0.0.1:81/large; proxy_buffering off; }}
                }}
                server {{ listen 127.0.0.1:81; root {0}; limit_rate 3k; }}
            }})",
                                                                           scratch.path("")));
        nginx = server.start({"nginx", "-e", "stderr", "-c", config});
        ASSERT_TRUE(eventually([&] { return !server.run("ss -Hltn sport = 80").empty(); })) << nginx->errors();
    }

    static void expect_right(const Client& client, Json path, const KernelSays& kernel, Seconds lasted)
    {
        SCOPED_TRACE(
            fmt::format("{}: {} {}\n{}", client.name, path["wait"].dump(), path["measured"].dump(), kernel.text));
        ASSERT_EQ(path["wait"]["verdict"], client.verdict);
        const Json& measured = path["measured"];
        EXPECT_EQ(measured["limited_by"], client.limit);
        EXPECT_EQ(kernel.limit(lasted), client.limit);
        EXPECT_NEAR(measured["least_round_trip_seconds"], kernel.at("minrtt") / 1e3, 0.002);
        const double rate = 8 * kernel.at("bytes_acked") / lasted.count();
        EXPECT_NEAR(std::log(measured["bits_per_second"].get<double>() / rate), 0, std::log(1.5));
        if (client.verdict == std::string("slow")) {
            EXPECT_NEAR(path["wait"]["seconds"], kernel.usual_queue, 0.15 * kernel.usual_queue);
        } else if (client.name == std::string("lossy")) {
            EXPECT_NEAR(std::log(measured["loss_ratio"].get<double>() / kernel.loss()), 0, std::log(1.5));
        } else {
            EXPECT_LT(number_at(measured, "loss_ratio"), 0.002);
        }
    }

    Scratch scratch;
    std::unique_ptr<Process> nginx;
};

TEST_P(WebServer, JudgesSevenClientsWithin10SecondsLiveAndFromACapture)
{
    Chain chain(2);
    const Host& server = chain.sender();
    server.sysctl("ipv4/tcp_timestamps", GetParam() ? "1" : "0");
    server.run("ip route replace 198.18.2.0/24 via 198.18.0.2 congctl cubic");
    std::vector<Client> clients = {{"bloated", {"large"}, 20ms, "slow", "network"},
                                   {"far", {"small", 0, 0, 1s}, 100ms, "calm", "sender"},
                                   {"lossy", {"large"}, 20ms, "calm", "network"},
                                   {"slow to read", {"large", 32'000, 10'000}, 0ms, "calm", "receiver"},
                                   {"throttled", {"throttled"}, 0ms, "calm", "sender"},
                                   {"on a backend", {"backend"}, 0ms, "calm", "sender"},
                                   {"healthy", {"small", 0, 0, 200ms}, 0ms, "calm", "sender"}};
    std::deque<ReturnDelay> delays;
    for (Client& client : clients) {
        client.side = chain.add_side_host(2);
        if (client.distance > 0s)
            delays.emplace_back(chain[2], client.side, client.distance);
        server.run("ping -c 1 -w 10 " + client.side.address);
    }
    chain[1].run("tc qdisc add dev out root handle 1: htb");
    chain[1].run("tc class add dev out parent 1: classid 1:1 htb rate 3mbit");
    chain[1].run("tc qdisc add dev out parent 1:1 bfifo limit 100k");
    chain[1].run("tc filter add dev out parent 1: u32 match ip dst " + clients[0].side.address + " flowid 1:1");
    // The second router sees single segments, as a line does.
    chain[1].run("ethtool -K out tso off gso off");
    add_rule(chain[2], "forward", fmt::format("ip daddr {} numgen inc mod 55 == 54 drop", clients[2].side.address));
    start_nginx(server);
    const Service receiver = start(server, "receiver --dev out");
    const auto tcpdump = server.start(words_of("tcpdump -Z root -U -i out -s 128 -w " + scratch.path("tcp")));
    ASSERT_TRUE(eventually([&] { return tcpdump->errors().find("listening") != std::string::npos; }));

    const Seconds began = now();
    std::vector<std::jthread> browsers;
    browsers.reserve(clients.size());
    for (const Client& client : clients)
        browsers.push_back(browse(*client.side.host, Chain::address(0), client.how));
    std::vector<double> queues;
    for (Seconds time = 500ms; time <= 8s; time += 125ms) {
        std::this_thread::sleep_for(began + time - now());
        queues.push_back(KernelSays{server.run("ss -Htin dst " + clients[0].side.address)}.queue());
    }
    const Json live = receiver.status();
    const Seconds lasted = now() - began;
    std::vector<KernelSays> truths;
    truths.reserve(clients.size());
    for (const Client& client : clients)
        truths.push_back({server.run("ss -Htin dst " + client.side.address)});
    tcpdump->signal(SIGINT);
    tcpdump->finish();

    const Json captured = Json::parse(run(pricemark("analyze --json " + scratch.path("tcp"))).output);
    for (const Json* shown : {&live, &captured})
        for (std::size_t i = 0; i < clients.size(); i++) {
            SCOPED_TRACE(shown == &live ? "live" : "captured");
            // The present is a mean over 2 s, and a whole capture gives its median.
            truths[i].usual_queue =
                shown == &live ? std::accumulate(queues.end() - 16, queues.end(), 0.0) / 16 : quantile_of(queues, 0.5);
            expect_right(clients[i], path_to((*shown)["paths"], clients[i].side.address), truths[i], lasted);
        }
    for (std::size_t i = 0; i < 2; i++)
        EXPECT_EQ(live["paths"][i]["dst"], clients[2 * i].side.address) << "those that suffer come first";
    const std::string screen = watch_text(watched({{"links", Json::array()}}, live, Json::array()), 20);
    EXPECT_THAT(screen, testing::ContainsRegex(clients[3].side.address + " .*receiver"));
    EXPECT_NEAR(
        metric(receiver, "pricemark_path_round_trip_seconds", fmt::format("dst=\"{}\"", clients[1].side.address))
            .value(),
        0.1, 0.015);
}

INSTANTIATE_TEST_SUITE_P(Timestamps, WebServer, testing::Bool());

using Gateway = RootTest;

TEST_F(Gateway, AnUploadThatFillsTheModemShowsByItsInsideAddressOnAnyDevices)
{
    for (const auto& [devices, family] : {std::pair{"out", PM_IPV4}, {"in out", PM_IPV4}, {"in", PM_IPV6}}) {
        const Chain chain(2);
        chain.sender().sysctl("ipv4/tcp_ecn", "2");
        chain[1].run("nft add table ip nat ; add chain ip nat post { type nat hook postrouting priority 100 ; } ; "
                     "add rule ip nat post oif out masquerade");
        chain.shape(2, {5e6}, 300ms);
        chain.sender().run("ping -c 1 -w 10 " + chain.receiver_address(family));
        const Service receiver = start(chain[1], fmt::format("receiver --dev {}", devices));
        const Flow upload(chain.sender(), chain.receiver(), chain.receiver_address(family), {.window_bytes = 70'000});
        std::this_thread::sleep_for(1s);
        const double pinged =
            mean_round_trip(chain.sender().run("ping -q -c 40 -i 0.05 " + chain.receiver_address(family)));
        const Json paths = receiver.status()["paths"];
        ASSERT_EQ(paths.size(), 1) << paths;
        EXPECT_EQ(paths[0]["src"], to_string(parse_address(Chain::address(0, family))));
        EXPECT_EQ(paths[0]["wait"]["verdict"], "slow") << paths;
        EXPECT_NEAR(paths[0]["wait"]["seconds"], pinged, 0.15 * pinged) << devices;
        EXPECT_NEAR(paths[0]["measured"]["bits_per_second"], 4.8e6, 0.5e6) << devices;
    }
}

} // namespace
} // namespace pricemark::test
