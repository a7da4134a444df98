#include <csignal>
#include <list>

#include "common/text/strings.h"
#include "tests/support/network.h"
#include "tools/bandwidth/strategies.h"
#include "tools/bandwidth/trackers.h"

namespace pricemark::test {
namespace {

/// A shaped path with no agent on it, and `pricemark bandwidth` under way. Several run side by side, to save time.
struct Probed {
    Probed(double megabits, const std::string& flags, const std::string& reflector_flags = "",
           pm_family family = PM_IPV4)
        : reflector(start(chain.receiver(), "receiver --dev in --reflect --from any " + reflector_flags))
    {
        shape(megabits);
        arguments = fmt::format("bandwidth --json {} {}", flags, chain.receiver_address(family));
    }

    void shape(double megabits, Seconds buffer = 50ms) const
    {
        chain[1].run(fmt::format("tc qdisc replace dev out root tbf rate {}mbit burst {:.0f} latency {:.0f}ms",
                                 megabits, 2500 * megabits, buffer / 1ms));
    }
    void begin() { process = chain.sender().start(unprivileged(pricemark(arguments))); }

    [[nodiscard]] Json latest() const
    {
        const std::string output = process->output();
        const auto lines = split(output, '\n');
        return lines.size() > 1 ? Json::parse(lines[lines.size() - 2]) : Json::object();
    }

    Chain chain{1};
    Service reflector;
    std::string arguments;
    std::unique_ptr<Process> process;
};

class Bandwidth : public RootTest, public testing::WithParamInterface<int> {};
INSTANTIATE_TEST_SUITE_P(, Bandwidth, testing::Values(5, 20, 100), testing::PrintToStringParamName());

TEST_P(Bandwidth, EveryStrategyFindsTheRateWithin5Percent)
{
    const std::size_t at_once = GetParam() < 100 ? strategies.size() : 3;
    for (std::size_t first = 0; first < strategies.size(); first += at_once) {
        std::list<Probed> paths;
        for (std::size_t i = first; i < first + at_once; i++)
            paths.emplace_back(
                GetParam(),
                fmt::format("--max-rate {}mbit --strategy {}", GetParam() < 100 ? 60 : 170, strategies[i].name), "",
                pm_family(i % 2));
        std::ranges::for_each(paths, &Probed::begin);
        for (const Probed& path : paths) {
            const Json result = Json::parse(path.process->finish(70s));
            fmt::print("{}\n", result.dump());
            EXPECT_NEAR(result["bits_per_second"].get<double>() / (GetParam() * 1e6), 1, 0.05) << result;
            const Json qdisc = Json::parse(path.chain[1].run("tc -j -s qdisc show dev out"))[0];
            // The queue may also have dropped a query after each train, and those are not counted.
            EXPECT_NEAR(result["lost_packets"], qdisc["drops"], 2 * result["trains"].get<double>());
        }
    }
}

// After a stall the sender catches up in a burst, which overflows the queue at any rate.
TEST_F(RootTest, BandwidthIsNotMisledByItsOwnStall)
{
    Probed path(20, "--max-rate 32mbit");
    path.begin();
    const auto sent = [&] { return Json::parse(path.chain[1].run("tc -j -s qdisc show dev out"))[0]["packets"]; };
    ASSERT_TRUE(eventually([&] { return sent() > 450; })); // past the lead-in of the first train, which is of 17 Mbit/s
    path.process->signal(SIGSTOP);
    std::this_thread::sleep_for(120ms);
    path.process->signal(SIGCONT);
    EXPECT_NEAR(Json::parse(path.process->finish(70s))["bits_per_second"], 20e6, 1e6);
}

TEST_F(RootTest, BandwidthIsNotMisledByABufferThatNoTrainFills)
{
    std::list<Probed> paths;
    for (const Seconds buffer : {300ms, 1000ms}) {
        paths.emplace_back(5, "--max-rate 20mbit").shape(5, buffer);
        paths.back().begin();
    }
    for (const Probed& path : paths) {
        const Json result = Json::parse(path.process->finish(70s));
        fmt::print("{}\n", result.dump());
        EXPECT_NEAR(result["bits_per_second"].get<double>() / 5e6, 1, 0.05) << result;
    }
}

TEST_F(RootTest, TrackersFollowAHalvingAndADoubling)
{
    std::list<Probed> paths;
    for (const TrackerKind& tracker : trackers)
        paths.emplace_back(
            20,
            fmt::format("--track --tracker {} --max-rate 40mbit --train 100ms --buffer 100ms -t 150s", tracker.name));
    std::ranges::for_each(paths, &Probed::begin);
    std::list<std::jthread> followers;
    for (const Probed& path : paths)
        followers.emplace_back([&path] {
            for (const double megabits : {20, 10, 20}) {
                path.shape(megabits);
                EXPECT_TRUE(eventually(
                    [&] {
                        const Json rate = path.latest().value("bits_per_second", Json());
                        return rate.is_number() && std::abs(rate.get<double>() / (megabits * 1e6) - 1) < 0.1;
                    },
                    45s))
                    << path.arguments << " at " << megabits;
            }
        });
}

TEST_F(RootTest, BandwidthKeepsToTheReflectorsRateAndItsOwnDuration)
{
    Probed capped(100, "", "--reflect-max-rate 10mbit");
    Probed brief(20, "--track -t 3s");
    capped.begin();
    brief.begin();
    const Json result = Json::parse(capped.process->finish());
    EXPECT_EQ(result["lower"], 10e6);
    EXPECT_TRUE(result["bits_per_second"].is_null()) << "the limit is not the path's rate";
    EXPECT_GT(result["unused_packets"], 0);
    const Json qdisc = Json::parse(capped.chain[1].run("tc -j -s qdisc show dev out"))[0];
    EXPECT_LE(8 * qdisc["bytes"].get<double>() / result["seconds"].get<double>(), 10e6);
    EXPECT_TRUE(brief.process->wait(10s));
    EXPECT_LE(brief.latest()["seconds"], 3);
}

} // namespace
} // namespace pricemark::test
