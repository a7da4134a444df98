// --signals all, on real TCP through five routers with real queues.
#include <fmt/format.h>

#include <csignal>

#include "lab/statistics.h"
#include "tests/support/five_routers.h"
#include "tests/support/models/documented.h"

namespace pricemark::test {
namespace {

class AllSignals : public FiveRouters {
protected:
    /// Datagrams of 1,400 bytes, in frames of 1,442, across router 3's link. A tbf paces them from the buffers of eight
    /// sockets, since a program that stalls and catches up would make the loss come and go.
    [[nodiscard]] Iperf load(BitRate frames) const
    {
        sides[2].host->run("tc qdisc replace dev out root " + token_bucket(frames, 1s));
        return {*sides[2].host, (*chain)[4], Chain::address(4),
                fmt::format("-u -l 1400 -P 8 -b {:.0f}", 1.5 * frames.bits_per_second / 8), 5300};
    }

    /// By router 3's link.
    [[nodiscard]] double sent_bytes() const
    {
        return Json::parse((*chain)[3].run("ip -j -s link show out"))[0]["stats64"]["tx"]["bytes"];
    }

    /// The mean from 2 s after a change on. The agents' figures are of the last second, so `at_start` is called that
    /// much sooner.
    [[nodiscard]] double mean_shown(const char* name, const std::function<void()>& at_start) const
    {
        std::this_thread::sleep_for(1s);
        at_start();
        std::this_thread::sleep_for(1s);
        std::vector<double> values;
        for (const Seconds end = now() + 3s; now() < end || values.size() < 5; std::this_thread::sleep_for(100ms)) {
            if (const auto value = metric(*receiver, name))
                values.push_back(*value);
            if (now() > end + 15s)
                break;
        }
        return mean_of(values);
    }
};

TEST_F(AllSignals, NameTheBottleneckAsItMovesAndGiveItsDelay)
{
    build();
    watch({24e6});
    EXPECT_EQ(std::set(link_ids.begin(), link_ids.end()).size(), routers);
    EXPECT_TRUE(eventually([&] { return path().is_object() && path()["signals"]["bottleneck"]["state"] == "calm"; }));
    for (const unsigned router : {4U, 1U, 5U}) {
        set_queues({{router, 30ms}, {2, 15ms}});
        const Seconds time = time_to_name(router);
        fmt::print("named after {:.1f} s\n", time.count());
        ASSERT_LT(time, 20s) << path();
    }
    const std::string label = fmt::format("link_id=\"{}\"", link_ids[4].dump());
    EXPECT_EQ(metric(agents[4], "pricemark_link_info", label), 1);
    EXPECT_TRUE(eventually([&] { return metric(*receiver, "pricemark_path_bottleneck", label) == 1; }));
    EXPECT_THAT(run(chain->receiver(), pricemark("status --wide")).output,
                AllOf(HasSubstr("BOTTLENECK"), HasSubstr("SPARE")));

    set_queues({{3, 40ms}});
    ASSERT_LT(time_to_name(3), 20s);
    const auto [pinged, shown] =
        ping_beside(chain->sender(), chain->receiver_address(), *receiver, "pricemark_path_delay_seconds");
    EXPECT_NEAR(shown, pinged, 0.15 * pinged);

    set_queues({{2, 30ms}, {4, 30ms}});
    EXPECT_TRUE(eventually([&] { return path()["signals"]["bottleneck"]["state"] == "tied"; })) << path();
}

TEST_F(AllSignals, GiveTheSpareRate)
{
    build();
    watch({4e6}, 262);
    (*chain)[3].run("ethtool -K out tso off gso off"); // or its counters would lack the headers of later segments
    for (const double share : {0.2, 0.5, 0.8}) {
        // The kernel paces it. A program that stalls and catches up makes the spare rate jump faster than probes
        // follow.
        const Flow cross(*sides[2].host, (*chain)[4], Chain::address(4),
                         {.max_rate = BitRate{(share * 50e6 - 4e6 * 316 / 250) * 1448 / 1514}});
        std::pair<double, Seconds> start;
        const double shown = mean_shown("pricemark_path_spare_bytes_per_second", [&] {
            start = {sent_bytes(), now()};
        });
        const double truth = 50e6 / 8 - (sent_bytes() - start.first) / (now() - start.second).count();
        fmt::print("load {}: {:.2f} Mbit/s spare, shown {:.2f}\n", share, truth * 8e-6, shown * 8e-6);
        EXPECT_NEAR(truth, (1 - share) * 50e6 / 8, 0.05 * 50e6 / 8) << "the load is not as the test means it";
        EXPECT_NEAR(shown, truth, 0.15 * truth) << path();
    }
}

class LossSignal : public AllSignals {
protected:
    struct Loss {
        double truth = 0;
        double shown = 0;
    };

    /// The medians of the same 7 seconds, from 1 s after a change on. A stall of the machine adds loss to some.
    [[nodiscard]] Loss of_each_second() const
    {
        std::this_thread::sleep_for(1s);
        std::vector<double> truths;
        std::vector<double> shown;
        for (Counts before = counts(); truths.size() < 7;) {
            for (const Seconds end = now() + 1s; now() < end; std::this_thread::sleep_for(100ms))
                if (const auto value = metric(*receiver, "pricemark_path_loss_ratio"); value && !truths.empty())
                    shown.push_back(*value);
            const Counts after = counts();
            truths.push_back((after.lost - before.lost) / (after.came - before.came));
            before = after;
        }
        fmt::print("lost in each second: {:.4f}; {} readings\n", fmt::join(truths, " "), shown.size());
        return {quantile_of(truths, 0.5), quantile_of(shown, 0.5)};
    }

private:
    struct Counts {
        double came = 0; ///< packets, to router 3
        double lost = 0;
    };

    [[nodiscard]] Counts count_once() const
    {
        // All in one call, since a millisecond between two would be as much as the least loss.
        std::map<std::string, Json> of;
        for (const Json& link : Json::parse((*chain)[3].run("ip -j -s link")))
            of[link["ifname"]] = link["stats64"];
        // The queue holds as many packets as are lost in two seconds.
        const double waiting = Json::parse((*chain)[3].run("tc -j -s qdisc show dev out"))[0]["qlen"];
        const double came = of["in"]["rx"]["packets"].get<double>() + of[sides[2].link]["rx"]["packets"].get<double>();
        return {came, came - of["out"]["tx"]["packets"].get<double>() - waiting};
    }

    /// A stall between those two calls miscounts the queue, so this is the middle one of three.
    [[nodiscard]] Counts counts() const
    {
        std::array all = {count_once(), count_once(), count_once()};
        std::ranges::sort(all, {}, &Counts::lost);
        return all[1];
    }
};

TEST_F(LossSignal, AgreesWithTheInterfacesCounters)
{
    build({50e6}, 10ms);
    watch({1e6}, 112, "bbr");
    chain->sender().run("ip link set out gso_max_segs 1");
    // TCP's small packets are a fifth of all, and few of them are dropped.
    for (const auto& [overload, about] : {std::pair{1.01, 0.005}, {1.065, 0.05}, {1.55, 0.3}}) {
        const Iperf cross = load({overload * (50e6 - 1e6 * 166 / 132)});
        const Loss loss = of_each_second();
        fmt::print("about {}: lost {:.4f}, shown {:.4f}\n", about, loss.truth, loss.shown);
        ASSERT_GT(loss.truth, about / 3) << "the load is not as the test means it";
        EXPECT_LT(std::abs(std::log(loss.shown / loss.truth)), std::log(1.5)) << path();
    }
}

TEST_F(AllSignals, PingAndTraceAskForEachWithNoLoad)
{
    build();
    lift_icmp_limits(*chain);
    agents[1].process().signal(SIGTERM);
    agents[1].process().wait(10s);
    chain->shape(2, {20e6}, 100ms);
    agents[1] = start((*chain)[2], "agent --dev out --to any --signals all --price 0.4 --link-id 4711");
    const Json pinged = ask(*chain, "ping --signals all -c 25 -i 0.02 --flows 1");
    EXPECT_NEAR(pinged["delay_seconds"].get<double>(), 0.04, 0.001);
    EXPECT_NEAR(pinged["signals"]["spare"]["value"].get<double>(), 2.5e6, 0.25e6) << pinged;
    EXPECT_EQ(pinged["signals"]["spare"]["unit"], "bytes_per_second");
    EXPECT_EQ(pinged["signals"]["loss"]["value"], 0) << pinged;
    EXPECT_EQ(pinged["signals"]["bottleneck"]["link_id"], 4711) << pinged;
    EXPECT_THAT(run(chain->sender(), pricemark("ping --signals all -c 20 -i 0.02 " + chain->receiver_address())).output,
                testing::ContainsRegex("spare=[0-9.]+ Mbit/s loss=0% bottleneck=link 4711"));

    const Json hops = ask(*chain, "trace --signals all -i 0.005 --flows 1", PM_IPV6)["hops"];
    ASSERT_EQ(hops.size(), 6);
    EXPECT_EQ(hops[0]["self_check"], "unpriced");
    EXPECT_EQ(hops[0]["price"], nullptr);
    EXPECT_EQ(hops[1]["signals"]["bottleneck"]["state"], "calm");
    EXPECT_NEAR(hops[1]["signals"]["spare"]["value"].get<double>(), 6.25e6, 0.7e6);
    for (unsigned hop = 2; hop < 6; hop++)
        EXPECT_EQ(hops[hop]["signals"]["bottleneck"]["link_id"], 4711) << hops[hop];

    agents.clear();
    const Outcome unpriced =
        run(chain->sender(), pricemark("ping --signals all -c 5 -i 0.02 " + chain->receiver_address()));
    EXPECT_EQ(unpriced.status, 1);
    EXPECT_THAT(unpriced.errors, HasSubstr("no agent"));
}

TEST_F(AllSignals, TheSelfCheckFindsMissingAndWrongAgentsAndAnEct1Sender)
{
    build();
    watch({24e6});
    const auto expect_within_2000_probes = [&](const char* state, const std::string& what,
                                               const std::function<void()>& go_wrong) {
        Json seen;
        ASSERT_TRUE(eventually([&] { return (seen = path()).is_object() && seen["state"] == "ok"; })) << what << seen;
        go_wrong();
        const double before = path()["samples"];
        EXPECT_TRUE(eventually([&] { return (seen = path())["state"] == state || seen["samples"] > before + 2000; }));
        EXPECT_EQ(seen["state"], state) << what << seen;
        EXPECT_EQ(seen["price"], nullptr);
        fmt::print("{}: {} after {} probes\n", what, state, seen["samples"].get<double>() - before);
    };
    agents.pop_back();
    for (const char* flags : {"--table bit-reverse", "--mapping logarithmic", "--full-scale 50ms"}) {
        std::optional<Service> odd;
        expect_within_2000_probes("inconsistent", flags, [&] {
            odd = start((*chain)[5], fmt::format("agent --dev out --to any --signals all {}", flags));
        });
    }
    expect_within_2000_probes("inconsistent", "an ECT(1) sender",
                              [&] { add_rule(chain->sender(), "postrouting", "ip ecn ect0 ip ecn set ect1"); });
    chain->sender().run("nft flush ruleset");
    expect_within_2000_probes("unpriced", "no agent", [&] { agents.clear(); });
    EXPECT_EQ(metric(*receiver, "pricemark_path_state", "unpriced"), 1);
}

/// The TCP timestamp and the mark of each packet of a little-endian pcap file, whose packets have the usual options.
std::vector<std::pair<std::uint16_t, bool>> read_marks(const std::string& file, pm_family family)
{
    std::vector<std::pair<std::uint16_t, bool>> marks;
    for (std::size_t at = 24; at + 16 < file.size(); at += 16 + std::uint8_t(file[at + 8])) {
        const auto byte = [&](std::size_t offset) { return unsigned(std::uint8_t(file.at(at + 16 + 14 + offset))); };
        const std::size_t tcp = family == PM_IPV4 ? 20 : 40;
        if (const unsigned ecn = byte(1) >> (family == PM_IPV4 ? 0 : 4) & 3; ecn != 0)
            marks.emplace_back(byte(tcp + 26) << 8 | byte(tcp + 27), ecn == 1);
    }
    return marks;
}

TEST_F(AllSignals, ACaptureHasNoMarkThatTheWireFormatDoesNotGive)
{
    const documented::Domain domain;
    const Scratch scratch;
    for (const char* hook : {"", PricedPath::xdp}) {
        Chain path(routers);
        std::vector<Service> marking;
        std::vector<documented::Link> links;
        for (unsigned k = 1; k <= routers; k++) {
            path.shape(k, {k * 1e9}, 20ms);
            links.push_back({.delay = (k * 3 % 5) * 0.15, .id = k * 12'345});
            marking.push_back(
                start(path[k], fmt::format("agent --dev out --to any --signals all --price {} --link-id {} {}",
                                           links.back().delay, links.back().id, hook)));
        }
        // The flows take under 1% of the slowest link, so these two prices stay within a narrow band.
        const auto with_first = [&](double nudge) {
            links[0].steering = metric(marking[0], "pricemark_link_steering_price").value() + nudge;
            links[0].spare = documented::spare_price(1e9 / 8) + nudge;
            return links;
        };
        for (const pm_family family : {PM_IPV4, PM_IPV6}) {
            const Iperf transfer(path.sender(), path.receiver(), path.receiver_address(family), "-b 4M -l 500 -N",
                                 5201 + family);
            path.receiver().run(fmt::format("tcpdump -Z root -i in -Q in -s 100 -c 1200 -w {} tcp port {}",
                                            scratch.path("marks"), 5201 + family));
            const auto marks = read_marks(read_file(scratch.path("marks")), family);
            const auto [least, most] = std::pair(with_first(-0.002), with_first(0.002));
            EXPECT_GT(marks.size(), 1000);
            for (const auto& [id, marked] : marks)
                ASSERT_EQ(marked, domain.marks(marked ? most : least, id)) << hook << " id " << id;

            const Json analysed =
                Json::parse(run(pricemark("analyze --json --signals all " + scratch.path("marks"))).output);
            EXPECT_NEAR(analysed["paths"][0]["price"].get<double>(), 0.6, 0.05);
        }
    }
}

} // namespace
} // namespace pricemark::test
