// `pricemark run` on an office's gateway, with real queues beyond it.
#include "tests/support/office.h"

#include <csignal>

namespace pricemark::test {
namespace {

class OfficeLine : public Office {
protected:
    void by_tcp(const std::string& direction, bool has_timestamps) const
    {
        ASSERT_TRUE(becomes_calm());
        std::this_thread::sleep_for(2.5s); // so that each is an event of its own
        laptop().sysctl("ipv4/tcp_timestamps", has_timestamps ? "1" : "0");
        const Flow load = transfer(direction);
        expect_queue(direction, has_timestamps ? "TCP" : "TCP without timestamps");
    }

    void by_quic(const std::string& direction) const
    {
        const std::string keys = scratch.path("key") + " " + scratch.path("cert");
        laptop().run(fmt::format("openssl req -x509 -newkey ed25519 -nodes -subj /CN=server -keyout {} -out {}",
                                 scratch.path("key"), scratch.path("cert")));
        std::filesystem::resize_file(scratch.write("backup", ""), 100'000'000);
        const auto server = far[2].host->start(words_of(
            fmt::format("gtlsserver -q --max-dyn-length 1G -d {} {} 4433 {}", scratch.path(""), far[2].address, keys)));
        ASSERT_TRUE(becomes_calm());
        std::this_thread::sleep_for(2.5s);
        const auto client = laptop().start(
            words_of(fmt::format("gtlsclient -q --exit-on-all-streams-close {} {} 4433 https://server/{}",
                                 direction == "up" ? "-m POST -d " + scratch.path("backup") : "", far[2].address,
                                 direction == "up" ? 1 : 300'000'000)));
        expect_queue(direction, "QUIC");
    }

    void kill_and_restart(const std::string& flags)
    {
        std::this_thread::sleep_for(10s); // which is the most that may be lost
        daemon->process().signal(SIGKILL);
        daemon->process().wait(5s);
        start_run(flags);
    }

    /// What `pricemark events` finds by itself.
    [[nodiscard]] Json listed(const std::string& kind, const char* having) const
    {
        Json found = Json::array();
        for (const Json all = Json::parse(run(gateway(), pricemark("events --json")).output);
             const Json& event : all.at("events"))
            if (event.at("kind") == kind && event.contains(having))
                found.push_back(event);
        return found;
    }
};

TEST_F(OfficeLine, WithPingsEveryLoadShowsAndOutlivesAKill)
{
    start_run(pings());
    const auto call = send_steadily(*phone.host, {phone.address}, far[0].address, {100e3});
    for (const char* direction : {"up", "down"}) {
        by_tcp(direction, true);
        by_tcp(direction, false);
        by_quic(direction);
    }
    kill_and_restart(pings());
    const Json events = listed("queue", "direction");
    ASSERT_EQ(events.size(), 6) << events;
    EXPECT_EQ(listed("queue", "src"), Json::array());
    for (std::size_t i = 0; i < events.size(); i++) {
        EXPECT_EQ(events[i]["direction"], i < 3 ? "up" : "down");
        EXPECT_EQ(events[i]["fillers"].at(0)[i < 3 ? "src" : "dst"], Chain::address(0)) << events[i];
        EXPECT_THAT(events[i]["seconds"], AllOf(testing::Gt(2), testing::Lt(7.5))); // QUIC's grows slowly
    }
    const Json peaks = Json::parse(daemon->get("/history?of=out+up&since=5m"))["peak_delay_seconds"];
    EXPECT_GT(std::ranges::max(peaks.get<std::vector<Json>>()), 0.1);
}

TEST_F(OfficeLine, WithNoFlagsOneOtherConnectionIsEnough)
{
    start_run();
    const Flow other = chat();
    by_tcp("up", true);
    by_tcp("up", false);
    by_tcp("down", true);
}

TEST_F(OfficeLine, WithNothingThatMeasuresItABusyLineIsUnknown)
{
    start_run();
    const auto flood = send_steadily(laptop(), {Chain::address(0)}, far[2].address, {12e6});
    std::this_thread::sleep_for(3s);
    EXPECT_EQ(line()["up"]["wait"]["verdict"], "unknown");
    EXPECT_GT(line()["up"]["bits_per_second"], 8e6);
    EXPECT_THAT(run(gateway(), pricemark("status")).output, HasSubstr("Add --ping"));
}

TEST_F(OfficeLine, AQueueAtOneFarHostIsNotTheLines)
{
    provider().run(fmt::format("tc qdisc replace dev {}a root {}", far[2].link, token_bucket({3e6}, 200ms)));
    for (const std::string& flags : {std::string(), "--ping " + far[1].address + " " + far[2].address}) {
        daemon.reset();
        start_run(flags);
        const Flow other = chat();
        ASSERT_TRUE(becomes_calm());
        const Flow load = transfer("up");
        std::this_thread::sleep_for(6s);
        EXPECT_GT(load.round_trip(), 80ms);
        EXPECT_EQ(line()["up"]["wait"]["verdict"], "calm") << line();
        EXPECT_EQ(line_events(), Json::array());
    }
}

TEST_F(OfficeLine, AQueueThatOthersMakeIsTheProvidersDoing)
{
    start_run(pings());
    const Flow other = chat();
    ASSERT_TRUE(becomes_calm());
    const Flow neighbours(*far[2].host, modem(), Chain::address(2));
    std::this_thread::sleep_for(5s);
    EXPECT_THAT(line()["down"]["wait"]["text"].dump(), HasSubstr("provider's doing")) << line();
    EXPECT_EQ(line()["down"]["fillers"], Json::array());
    EXPECT_EQ(line_events().back()["is_providers"], true);
}

TEST_F(OfficeLine, ItsOwnShapersQueueIsNotTheLines)
{
    chain->shape(1, {8e6}, 100ms);
    start_run(pings());
    ASSERT_TRUE(becomes_calm());
    const Flow load = transfer("up");
    std::this_thread::sleep_for(6s);
    EXPECT_THAT(daemon->status()["headline"].dump(), HasSubstr("out is slow: packets wait"));
    EXPECT_EQ(line()["up"]["wait"]["cause"], "own_queue");
    EXPECT_EQ(line_events(), Json::array());
}

TEST_F(OfficeLine, AnOutageAndAMinuteOfLossAreEventsOfTheirLength)
{
    const Service site = start(*far[2].host, "receiver --dev out --peer " + std::string(outside));
    const std::string flags = pings() + " --peer " + far[2].address;
    start_run(flags);
    ASSERT_TRUE(becomes_calm());
    const auto disturb = [&](const std::string& rule, Seconds length) {
        add_rule(modem(), "forward", rule);
        std::this_thread::sleep_for(length);
        modem().run("nft flush ruleset");
    };
    disturb("drop", 70s);
    std::this_thread::sleep_for(5s);
    add_rule(modem(), "forward", "oif out ip protocol icmp numgen inc mod 49 == 0 drop");
    disturb("oif out ip protocol udp numgen inc mod 49 == 0 drop", 60s);
    kill_and_restart(flags);
    for (const char* of : {"peer", "direction"}) {
        const Json outages = listed("outage", of);
        const Json losses = listed("loss", of);
        fmt::print("{}\n{}\n", outages.dump(), losses.dump());
        ASSERT_EQ(outages.size(), 1);
        EXPECT_NEAR(outages[0]["seconds"], 70, 2);
        EXPECT_EQ(listed("queue", of), Json::array());
        ASSERT_EQ(losses.size(), 1);
        EXPECT_THAT(losses[0]["loss_ratio"], AllOf(testing::Gt(0.01), testing::Lt(0.04)));
        EXPECT_THAT(losses[0]["seconds"], AllOf(testing::Gt(45), testing::Lt(62)));
    }
    EXPECT_EQ(listed("loss", "peer")[0]["dst"], far[2].address);
}

TEST_F(OfficeLine, IdleItTakesLittle)
{
    gateway().run("tc qdisc add dev out root pfifo");
    start_run();
    const pid_t pid = daemon->process().pid();
    const auto used = [&] { return cpu_time_of(pid).count(); };
    const auto written = [&] { return number_after(fmt::format("/proc/{}/io", pid), "wchar:"); };
    std::this_thread::sleep_for(3s);
    const auto [before, written_before] = std::pair(used(), written());
    std::this_thread::sleep_for(24s);
    const double share = (used() - before) / 24;
    const auto kilobytes = [&](const char* label) { return number_after(fmt::format("/proc/{}/status", pid), label); };
    double mapped = 0; // of the BPF maps, which would count twice
    bool is_map = false;
    for (const std::string maps = read_file(fmt::format("/proc/{}/smaps", pid));
         const std::string_view row : split(maps, '\n'))
        if (row.starts_with("Rss:") && std::exchange(is_map, false))
            mapped += std::stod(std::string(row.substr(4)));
        else
            is_map = is_map || row.ends_with("bpf-map");
    const double megabytes = megabytes_of(pid) - (kilobytes("VmHWM:") - kilobytes("VmRSS:") + mapped) * 1024 / 1e6;
    fmt::print("idle: {:.2f}% of a core, {:.1f} MB, and {:.0f} MB written a day\n", 100 * share, megabytes,
               (written() - written_before) / 24 * 86'400 / 1e6);
    EXPECT_LT(share, 0.01);
    EXPECT_LT(megabytes, 40);
}

} // namespace
} // namespace pricemark::test
