// Real queues against truths that share nothing with the marks. Each figure is a median, of runs or of readings.
#include <list>

#include "common/text/strings.h"
#include "lab/net/flow.h"
#include "lab/statistics.h"
#include "tests/support/bursts.h"
#include "tests/support/prometheus.h"
#include "tests/support/queues.h"
#include "tests/support/requests.h"

namespace pricemark::test {
namespace {

double number_or_nan(const Json& value)
{
    return value.is_number() ? value.get<double>() : NAN;
}

/// One path, and what its receiver has shown.
struct Watched {
    Watched(Seconds burst, double duty, const std::string& flags) : rig(burst, duty, flags) {}

    BurstyPath rig;
    std::vector<double> shown;
    double named_after = INFINITY;

    void read(Seconds time)
    {
        Json path = rig.path();
        if (path.is_null())
            return;
        EXPECT_NE(path["state"], "inconsistent");
        if (path["delay_seconds"].is_number())
            shown.push_back(path["delay_seconds"]);
        if (const Json id = path["signals"]["bottleneck"]["link_id"]; !id.is_null()) {
            EXPECT_EQ(id, rig.agent->status()["links"][0]["link_id"]);
            named_after = std::min(named_after, time.count());
        }
    }
};

/// Takes pairs of a figure and its truth, and judges the run with the median error.
void expect_median_within(const char* what, std::vector<std::pair<double, double>> runs, double share,
                          Seconds or_within)
{
    const auto error = [](const auto& run) {
        return std::isnan(run.first) ? INFINITY : std::abs(run.first - run.second);
    };
    std::ranges::sort(runs, {}, error);
    const auto [shown, truth] = runs[runs.size() / 2];
    fmt::print("  {} {:.2f} ms for {:.2f};", what, shown * 1e3, truth * 1e3);
    EXPECT_NEAR(shown, truth, std::max(share * truth, or_within.count())) << what;
}

void judge(const std::list<Watched>& runs)
{
    std::map<std::string, std::vector<std::pair<double, double>>> of;
    std::vector<double> named_after;
    for (const Watched& run : runs) {
        const Json distribution = run.rig.path()["distribution"];
        const std::vector<double> waits = run.rig.waits();
        of["mean"].emplace_back(number_or_nan(distribution["mean"]), mean_of(waits));
        of["p99"].emplace_back(number_or_nan(distribution["p99"]), quantile_of(waits, 0.99));
        of["shown"].emplace_back(mean_of(run.shown), mean_of(waits));
        named_after.push_back(run.named_after);
    }
    expect_median_within("mean", of["mean"], 0.15, 0.3ms);
    expect_median_within("p99", of["p99"], 0.25, 2ms);
    expect_median_within("shown", of["shown"], 0.25, 1ms);
    fmt::print("  named after {:.1f} s\n", quantile_of(named_after, 0.5));
}

class LiveBursts : public RootTest, public testing::WithParamInterface<std::pair<int, int>> {};
INSTANTIATE_TEST_SUITE_P(, LiveBursts,
                         testing::Values(std::pair{5, 5}, std::pair{5, 50}, std::pair{45, 11}, std::pair{90, 5},
                                         std::pair{90, 50}),
                         [](const auto& each) { return fmt::format("{}ms_{}", each.param.first, each.param.second); });

TEST_P(LiveBursts, GiveTheMeanTheTailAndThePrice)
{
    const Seconds burst = GetParam().first * 1ms;
    const double duty = GetParam().second / 100.0;
    std::array<std::list<Watched>, 2> runs;
    for (int run = 0; run < 3; run++)
        for (const bool with_signals : {false, true})
            runs[with_signals].emplace_back(burst, duty, with_signals ? "--signals all" : "");
    const BurstyPath& scraped = runs[1].back().rig;
    const Prometheus prometheus(scraped.chain.receiver(), {}, {"127.0.0.1:9762"}, "1s");
    for (const Seconds start = now(); now() < start + 45s; std::this_thread::sleep_for(190ms))
        for (auto& some : runs)
            for (Watched& run : some)
                run.read(now() - start);
    judge(runs[0]);
    judge(runs[1]);
    if (burst * duty > 2ms) { // a smaller mean gives too few marks
        EXPECT_LT(std::ranges::max_element(runs[1], {}, &Watched::named_after)->named_after, 15);
    }
    const Json result =
        prometheus.query("histogram_quantile(0.99, rate(pricemark_path_queue_delay_seconds_bucket[1m]))");
    expect_median_within("Prometheus's p99",
                         {{std::stod(result.at(0)["value"][1].get<std::string>()),
                           number_or_nan(scraped.path()["distribution"]["p99"])}},
                         0.15, 1ms);
}

class LiveQueue : public QueueTest {
protected:
    /// Over IPv6, and so on another path.
    [[nodiscard]] std::unique_ptr<Flow> other_load(int window_bytes) const
    {
        return std::make_unique<Flow>(chain->sender(), chain->receiver(), chain->receiver_address(PM_IPV6),
                                      FlowOptions{.window_bytes = window_bytes});
    }
};

std::vector<double> round_trips_in(const std::string& output)
{
    std::vector<double> times;
    for (const std::string_view line : split(output, '\n'))
        if (const std::size_t at = line.find("time="); at != std::string_view::npos)
            times.push_back(std::stod(std::string(line.substr(at + 5))) / 1e3);
    return times;
}

class LiveApi : public LiveQueue, public testing::WithParamInterface<int> {};
INSTANTIATE_TEST_SUITE_P(, LiveApi, testing::Values(60, 15), testing::PrintToStringParamName());

TEST_P(LiveApi, BesideABackupIsNeverInconsistentAndShowsPingsTail)
{
    chain->shape(1, {50e6}, 80ms);
    const Service agent = start(router(), "agent --dev out --to any");
    const Service receiver = start(chain->receiver(), "receiver --dev in");
    const std::jthread api = make_requests(chain->receiver(), chain->sender(), Chain::address(0), GetParam());
    const auto ping = chain->sender().start(words_of("ping -c 2200 -i 0.02 -w 48 " + chain->receiver_address()));
    std::unique_ptr<Flow> backup;
    for (const Seconds start = now(); now() < start + 48s; std::this_thread::sleep_for(50ms)) {
        if (const bool is_due = std::fmod((now() - start).count(), 8) < 2; is_due != bool(backup))
            backup = is_due ? other_load(0) : nullptr;
        Json path = receiver.path_from(Chain::address(0));
        ASSERT_NE(path["state"], "inconsistent") << path;
    }
    ping->wait(5s);
    expect_median_within("p99",
                         {{number_or_nan(receiver.path_from(Chain::address(0))["distribution"]["p99"]),
                           quantile_of(round_trips_in(ping->output()), 0.99)}},
                         0.35, 0s);
}

TEST_F(LiveQueue, SparseDownloadsHaveAPriceSoonAndKeepIt)
{
    chain->shape(1, {20e6}, 200ms);
    const Service agent = start(router(), "agent --dev out --to any --signals all");
    const auto load = other_load(50'000);
    const Service receiver = start(chain->receiver(), "receiver --dev in --signals all");
    std::list<Flow> downloads;
    for (const double bytes : {10e3, 12e3, 15e3, 18e3, 20e3})
        downloads.emplace_back(chain->sender(), chain->receiver(), chain->receiver_address(),
                               FlowOptions{.max_rate = BitRate{8 * bytes}});
    const Seconds start = now();
    const auto delay = [&] { return number_or_nan(receiver.path_from(Chain::address(0))["delay_seconds"]); };
    ASSERT_TRUE(eventually([&] { return !std::isnan(delay()); }, 10s)) << receiver.status();
    fmt::print("a price after {:.1f} s\n", (now() - start).count());
    const auto ping = chain->sender().start(words_of("ping -c 150 -i 0.2 " + chain->receiver_address()));
    std::vector<double> shown;
    while (!ping->wait(200ms))
        shown.push_back(delay());
    const auto readings = double(shown.size());
    std::erase_if(shown, [](double each) { return std::isnan(each); });
    fmt::print("a price in {} of {} readings\n", shown.size(), readings);
    EXPECT_GE(double(shown.size()), 0.9 * readings);
    expect_median_within("delay", {{quantile_of(shown, 0.5), quantile_of(round_trips_in(ping->output()), 0.5)}}, 0.15,
                         0s);
}

} // namespace
} // namespace pricemark::test
