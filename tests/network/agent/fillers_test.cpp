// That fillers, events and `watch` are wired up. tests/accuracy judges their shares.
#include <csignal>

#include "common/system/inside_hosts.h"
#include "common/system/socket.h"
#include "common/text/strings.h"
#include "lab/statistics.h"
#include "tests/support/culprits.h"
#include "tools/watch/watch_view.h"

namespace pricemark::test {
namespace {

using Fillers = CulpritsTest;

/// When pings began and ceased to wait 20 ms, and their waits meanwhile.
struct PingedEpisode {
    double start = INFINITY;
    double end = 0;
    std::vector<double> waits;
};

/// From the output of `ping -D`.
PingedEpisode episode_in(std::string_view output)
{
    PingedEpisode found;
    for (const std::string_view line : split(output, '\n'))
        for (const double wait : round_trips_in(line))
            if (wait > 0.02) {
                found.end = std::stod(std::string(line.substr(1))) - wait;
                found.start = std::min(found.start, found.end);
                found.waits.push_back(wait);
            }
    return found;
}

TEST_F(Fillers, AnEpisodeBehindMasqueradeIsAnEventWithItsInsideHostInEveryOutput)
{
    chain->shape(1, {10e6}, 400ms);
    masquerade();
    agent = start(router(), "agent --dev out" + names);
    const auto ping = chain->sender().start(words_of("ping -n -D -i 0.01 -w 20 " + chain->receiver_address()));
    back_up(3s, chain->receiver_address(), {.window_bytes = 100'000});
    ASSERT_TRUE(eventually([&] { return agent->process().errors().find("event:") != std::string::npos; }));
    ping->signal(SIGINT);
    const auto [start, end, waits] = episode_in(ping->finish());
    const double peak = quantile_of(waits, 1);

    const Json events = Json::parse(run(router(), pricemark("events --since 10m --json")).output)["events"];
    ASSERT_EQ(events.size(), 1) << events;
    const Json& event = events[0];
    fmt::print("ping: {} waits in {:.2f} s, {:.1f} ms; event: {:+.2f} s later, {:.2f} s, {:.1f} ms\n", waits.size(),
               end - start, peak * 1e3, event["start"].get<double>() - start, event["seconds"].get<double>(),
               event["peak_delay_seconds"].get<double>() * 1e3);
    EXPECT_NEAR(event["start"], start, 0.5);
    EXPECT_NEAR(event["seconds"], end - start, 0.5);
    // The window keeps the queue level, so a wait far above the usual one is a stall that the agent slept through.
    EXPECT_GT(event["peak_delay_seconds"], 0.85 * quantile_of(waits, 0.5));
    EXPECT_LT(event["peak_delay_seconds"], 1.15 * peak);
    EXPECT_EQ(event["dev"], "out");
    EXPECT_EQ(event["fillers"][0]["example"]["protocol"], "tcp");

    const std::string culprit = fmt::format("% backup ({}) -> store", backup.address);
    for (const std::string& text : {agent->process().errors(), run(router(), pricemark("events")).output,
                                    run(router(), pricemark("status")).output})
        EXPECT_THAT(text, HasSubstr(culprit));
    EXPECT_GT(metric(*agent, "pricemark_link_filler_share", "src_name=\"backup\""), 0.9);
    EXPECT_EQ(metric(*agent, "pricemark_marker_packets_total", "\"marked"), 0);
    EXPECT_GT(metric(*agent, "pricemark_marker_packets_total", "out_of_scope"), 20);
    const Json peaks = Json::parse(agent->get("/history?of=out&since=1m"))["peak_delay_seconds"];
    EXPECT_NEAR(std::ranges::max(peaks.get<std::vector<Json>>()), event["peak_delay_seconds"], 1e-5);
    EXPECT_THAT(error_of([&] { static_cast<void>(agent->get("/events?since=x")); }), HasSubstr("400"));
}

TEST_F(Fillers, NatOnAnIfbGivesTheInsideHostOfADownload)
{
    masquerade();
    router().run("ip link add ifb0 up type ifb");
    tc_batch("qdisc add dev ifb0 root " + token_bucket({4e6}, 100ms) +
             "\nqdisc add dev out clsact\n"
             "filter add dev out ingress u32 match u32 0 0 action mirred egress redirect dev ifb0");
    agent = start(router(), "agent --dev ifb0");
    const Iperf download(*backup.host, chain->receiver(), chain->receiver_address(), "-R");
    ASSERT_TRUE(eventually([&] { return !link()["fillers"].empty(); })) << link();
    EXPECT_EQ(link()["fillers"][0]["src"], chain->receiver_address());
    EXPECT_EQ(link()["fillers"][0]["dst"], backup.address);
}

TEST_F(Fillers, TheFirstConnectionThatIsTrackedHasItsInsideHostAtOnce)
{
    masquerade();
    InsideHosts hosts;
    const Endpoint far = {parse_address(chain->receiver_address()), 9};
    const auto destination_of_answer = [&] {
        Origin answer = {far.address, parse_address("198.18.1.1"), {htobe16(far.port), htobe16(4000), PM_UDP, 0}};
        router().inside([&] { hosts.reveal(answer, false, 0s); });
        return to_string(answer.dst);
    };
    Origin other = {};
    router().inside([&] { hosts.reveal(other, false, 0s); });
    const Fd socket = backup.host->inside([] { return open_socket(PM_IPV4, SOCK_DGRAM); });
    bind_socket(socket, {parse_address(backup.address), 4000});
    connect_socket(socket, far);
    ASSERT_EQ(send(socket.get(), "x", 1, 0), 1);
    ASSERT_EQ(recv(socket.get(), nullptr, 0, 0), -1); // it is refused, so the router has seen it
    EXPECT_EQ(destination_of_answer(), backup.address);
}

TEST_F(Fillers, NatThatTheKernelDoesNotTrackIsSaidToHideItsHostUnderXdpToo)
{
    chain->shape(1, {2e6}, 100ms);
    add_rule(router(), "postrouting", "ip saddr 198.18.0.1 ip saddr set 198.18.1.1");
    agent = start(router(), "agent --dev out --hook xdp --ingress in --fillers on");
    const auto flood = send_steadily(chain->sender(), {Chain::address(0)}, chain->receiver_address(), {4e6});
    ASSERT_TRUE(eventually([&] { return !link()["fillers"].empty(); })) << link();
    EXPECT_EQ(link()["fillers"][0]["src"], "198.18.1.1");
    EXPECT_THAT(link()["fillers"][0].value("note", ""), HasSubstr("cannot say which host"));

    agent.reset();
    agent = start(router(), "agent --dev out --fillers off");
    EXPECT_TRUE(link()["fillers"].is_null());
}

TEST_F(Fillers, AReceiversEventNamesItsBottleneckAndIsLoggedWhenItStops)
{
    chain->shape(1, {20e6}, 200ms);
    start_daemons("--link-id 7", "--signals all" + names);
    const Flow flow = load(70'000);
    ASSERT_TRUE(eventually([&] { return events_of(*receiver).dump().find("uplink") != std::string::npos; }))
        << events_of(*receiver);
    // The link is named while the queue still grows, so the peak is read after ping has measured the queue.
    const double pinged = ping_beside(*agent, "pricemark_link_delay_seconds").first;
    const Json event = events_of(*receiver).back();
    EXPECT_EQ(event["src_name"], "api");
    EXPECT_GT(event["peak_delay_seconds"], std::max(0.02, 0.85 * pinged));
    receiver->process().signal(SIGTERM);
    receiver->process().finish();
    EXPECT_THAT(receiver->process().errors(), HasSubstr("drops, at uplink (link 7)"));
}

TEST_F(Fillers, WatchWorksBesideDaemonsAndLeavesNothing)
{
    chain->shape(1, {20e6}, 200ms);
    agent = start(router(), "agent --dev out --to any --price 0.5");
    receiver = start(router(), "receiver --dev in");
    const auto attached = [&] {
        return router().run("tc qdisc show") + router().run("tc filter show dev out egress") +
               router().run("tc filter show dev in ingress");
    };
    const std::string before = attached();
    const auto watch = router().start(pricemark("watch --json -i 200ms"));
    const Flow flow = load(70'000);
    Json seen;
    ASSERT_TRUE(eventually([&] {
        const std::string output = watch->output();
        const auto lines = split(output, '\n');
        seen = lines.size() > 1 ? Json::parse(lines[lines.size() - 2]) : Json();
        return seen["links"][0]["delay_seconds"] > 0.02 && !seen["events"].empty() &&
               seen["paths"][0]["measured"]["delay_seconds"].is_number();
    })) << watch->errors()
        << seen;
    EXPECT_EQ(seen["links"].size(), 1) << "the others have no queue";
    EXPECT_EQ(seen["links"][0]["fillers"][0]["src"], Chain::address(0));
    EXPECT_EQ(seen["paths"][0]["src"], Chain::address(0));
    EXPECT_THAT(watch_text(seen, 10), AllOf(HasSubstr("100% 198.18.0.1 -> 198.18.1.2"), HasSubstr("s so far")));
    watch->signal(SIGINT);
    watch->finish();
    EXPECT_EQ(watch->errors(), "");
    EXPECT_EQ(attached(), before);
    const auto marked = [&] { return metric(*agent, "pricemark_marker_packets_total", "\"marked").value_or(0); };
    EXPECT_TRUE(eventually([&, so_far = marked()] { return marked() > so_far; }));
}

} // namespace
} // namespace pricemark::test
