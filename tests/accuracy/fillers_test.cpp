// Fillers against captures on both sides of a real queue, and the alerts against real metrics.
#include <set>

#include "common/text/strings.h"
#include "tests/support/culprits.h"

namespace pricemark::test {
namespace {

class AgainstCapture : public CulpritsTest {
protected:
    static void expect_top(const Json& fillers, const QueueCapture::Hosts& hosts, const QueueCapture::Sums& truth,
                           const std::string& to = "")
    {
        ASSERT_FALSE(fillers.empty());
        const double share = truth.share_of(hosts, to);
        fmt::print("{} -> {}: {:.3f}, and {:.3f} in the capture\n", hosts.first, hosts.second,
                   fillers[0]["share"].get<double>(), share);
        for (const auto& [other, caused] : truth.caused)
            ASSERT_TRUE((!to.empty() && other.second != to) || caused <= truth.caused.at(hosts))
                << "the traffic is not as the test means it";
        EXPECT_EQ(fillers[0]["src"], hosts.first) << fillers;
        EXPECT_EQ(fillers[0]["dst"], hosts.second);
        EXPECT_NEAR(fillers[0]["share"], share, 0.1);
    }

    /// A stream of 15 Mbit/s for 8 s, and a transfer that fills the link for 2 s of them.
    QueueCapture::Sums compare_backup(const Host& from, const QueueCapture::Hosts& hosts, pm_family family)
    {
        chain->shape(1, {50e6}, 180ms);
        agent = start(router(), "agent --dev out");
        chain->sender().run("ping -c 1 -w 10 " + chain->receiver_address(family));
        QueueCapture capture(router());
        const QueueCapture::Hosts steady = {to_string(parse_address(Chain::address(0, family))), customer(1, family)};
        const auto stream = send_steadily(chain->sender(), {steady.first}, steady.second, {15e6});
        std::this_thread::sleep_for(4s);
        {
            const Flow flow(from, chain->receiver(), hosts.second, {.window_bytes = 500'000});
            std::this_thread::sleep_for(2s);
        }
        std::this_thread::sleep_for(3s);
        const QueueCapture::Sums truth = capture.finish();
        EXPECT_GT(truth.bytes.at(steady), truth.bytes.at(hosts));
        expect_top(link()["fillers"], hosts, truth);
        for (const Json& event : events_of(*agent))
            if (event["seconds"] > 1)
                expect_top(event["fillers"], hosts, truth);
        return truth;
    }
};

TEST_F(AgainstCapture, ABackupWithGsoBesideALargerSteadyStream)
{
    EXPECT_GT(compare_backup(*backup.host, {backup.address, customer(0)}, PM_IPV4).largest, 5000);
}

TEST_F(AgainstCapture, TheSameWithoutGsoAndBehindMasquerade)
{
    backup.host->run("ip link set out gso_max_segs 1");
    masquerade();
    EXPECT_LT(compare_backup(*backup.host, {backup.address, customer(0)}, PM_IPV4).largest, 1600);
}

TEST_F(AgainstCapture, TheSameOverIpv6)
{
    compare_backup(chain->sender(), {to_string(parse_address(Chain::address(0, PM_IPV6))), customer(0, PM_IPV6)},
                   PM_IPV6);
}

TEST_F(AgainstCapture, OneHeavyHostAmongTenThousandLightOnes)
{
    chain->shape(1, {50e6}, 180ms);
    agent = start(router(), "agent --dev out");
    Words light;
    for (unsigned n = 0; n < 10'000; n++)
        light.push_back(fmt::format("100.64.{}.{}", n / 250, n % 250 + 1));
    QueueCapture capture(router());
    const auto crowd = send_steadily(chain->sender(), light, chain->receiver_address(), {35e6});
    back_up(5s, chain->receiver_address(), {.window_bytes = 100'000});
    const QueueCapture::Sums truth = capture.finish();
    EXPECT_GT(truth.caused.size(), 10'000);
    expect_top(link()["fillers"], {backup.address, chain->receiver_address()}, truth);
    EXPECT_EQ(link()["fillers"].size(), 1) << link()["fillers"];
}

TEST_F(AgainstCapture, TwoClassesThatFiltersChoose)
{
    add_customers(2, [](unsigned n) { return n == 0 ? 30 : 10; });
    agent = start(router(), "agent --dev out");
    QueueCapture capture(router());
    bulk(customer(0), 30'000);
    bulk(customer(1), 100'000);
    for (const auto& [n, window] : {std::pair{0U, 70'000}, {1U, 30'000}})
        flows.emplace_back(*backup.host, chain->receiver(), customer(n), FlowOptions{.window_bytes = window});
    std::this_thread::sleep_for(8s);
    const Json shown = link();
    const QueueCapture::Sums truth = capture.finish();
    expect_top(shown["fillers"], {Chain::address(0), customer(1)}, truth);
    ASSERT_EQ(shown["classes"].size(), 2);
    expect_top(shown["classes"][0]["fillers"], {Chain::address(0), customer(1)}, truth, customer(1));
    expect_top(shown["classes"][1]["fillers"], {backup.address, customer(0)}, truth, customer(0));
}

/// Each series of some daemons, once a second for 10 s.
using Recording = std::vector<std::map<std::string, double>>;

/// For promtool: 20 minutes of scrapes, made of the recording that `at` gives for each 10 s.
Json replayed(const std::function<const Recording&(int cycle)>& at)
{
    const auto value_in = [](const Recording& recording, int second, const std::string& series) {
        return recording[second].contains(series) ? recording[second].at(series) : NAN;
    };
    std::set<std::string> all;
    for (int cycle = 0; cycle <= 120; cycle++)
        for (const auto& scrape : at(cycle))
            std::ranges::transform(scrape, std::inserter(all, all.end()), [](const auto& each) { return each.first; });
    Json inputs = Json::array();
    for (const std::string& series : all) {
        const std::string name = series.substr(0, series.find('{'));
        const bool counts =
            name.ends_with("_total") || name.ends_with("_bucket") || name.ends_with("_sum") || name.ends_with("_count");
        std::string values;
        double count = 0;
        for (int time = 0; time <= 1200; time++) {
            const double value = value_in(at(time / 10), time % 10, series);
            if (time % 15 == 0)
                values += counts              ? fmt::format("{:f} ", count)
                          : std::isnan(value) ? "stale "
                                              : fmt::format("{:f} ", value);
            count += std::fmax(value_in(at(time / 10), time % 10 + 1, series) - std::fmax(value, 0), 0);
        }
        inputs.push_back({{"series", series}, {"values", trim(values)}});
    }
    return inputs;
}

class Replay : public CulpritsTest {
protected:
    [[nodiscard]] Recording record() const
    {
        Recording recording(11);
        for (Seconds next = now(); auto& scrape : recording) {
            std::this_thread::sleep_for(std::exchange(next, next + 1s) - now());
            for (const auto& [instance, service] : {std::pair{"router", &*agent}, {"store", &*receiver}})
                for (const std::string page = service->get("/metrics"); const std::string_view line : split(page, '\n'))
                    if (const std::size_t end = line.rfind(' '); line.starts_with("pricemark_")) {
                        const std::string start(line.substr(0, line[end - 1] == '}' ? end - 1 : end));
                        scrape[fmt::format("{}{}instance=\"{}\"}}", start, line[end - 1] == '}' ? "," : "{",
                                           instance)] = std::stod(std::string(line.substr(end)));
                    }
        }
        return recording;
    }

    void expect_passes(Json test) const
    {
        test["interval"] = "15s";
        const Json file = {{"rule_files", {PRICEMARK_SOURCE "/deploy/prometheus/rules.yml"}},
                           {"evaluation_interval", "15s"},
                           {"tests", Json::array({test})}};
        const Outcome outcome = run({"promtool", "test", "rules", scratch.write("replay.yml", file.dump())});
        EXPECT_EQ(outcome.status, 0) << outcome.output << outcome.errors;
    }
};

TEST_F(Replay, TwentyMinutesOfBackupsFireTheAlertsAndOneBurstOrNoneFiresNothing)
{
    chain->shape(1, {50e6}, 180ms);
    start_daemons("--link-id 7", "--signals all" + names);
    flows.emplace_back(chain->sender(), chain->receiver(), chain->receiver_address(),
                       FlowOptions{.max_rate = BitRate{2e6}, .segment_bytes = 200});
    const Recording calm = record();
    const auto with_backup = [&] {
        const std::jthread burst([&] {
            std::this_thread::sleep_for(4s);
            back_up(2s, chain->receiver_address());
        });
        return record();
    };
    const Recording first = with_backup();
    const Recording again = with_backup();

    const Json none = Json::parse(
        R"j([{"expr": "count_over_time(ALERTS{alertstate='firing'}[20m])", "eval_time": "20m", "exp_samples": []}])j");
    expect_passes(
        {{"input_series", replayed([&](int) -> const Recording& { return calm; })}, {"promql_expr_test", none}});
    expect_passes(
        {{"input_series", replayed([&](int cycle) -> const Recording& { return cycle == 30 ? first : calm; })},
         {"promql_expr_test", none}});
    expect_passes(
        {{"input_series", replayed([&](int) -> const Recording& { return again; })},
         {"alert_rule_test",
          Json::parse(R"([{"alertname": "PricemarkLinkTailDelay", "eval_time": "20m", "exp_alerts": [{
        "exp_labels": {"severity": "warning", "instance": "router", "dev": "out"},
        "exp_annotations": {"summary": "Packets wait over 50 ms at out on router, for more than 1% of the time; its top filler is backup to store"}}]}])")},
         {"promql_expr_test",
          Json::parse(
              R"j([{"expr": "count(ALERTS{alertname='PricemarkPathTailDelay',alertstate='firing',src_name='api'})",
        "eval_time": "20m", "exp_samples": [{"labels": "{}", "value": 1}]}])j")}});
}

} // namespace
} // namespace pricemark::test
