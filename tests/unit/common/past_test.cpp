#include "common/past/past.h"

#include <malloc.h>

#include <random>

#include "tests/support/basics.h"

namespace pricemark::test {
namespace {

/// Links that are read every 50 ms of virtual time.
class EventsTest : public testing::Test {
protected:
    void pass(Seconds length, Seconds delay, unsigned links = 1)
    {
        for (long readings = std::lround(length / period); readings > 0; readings--) {
            time += period;
            for (unsigned link = 0; link < links; link++) {
                const std::string key = std::to_string(link);
                const Moment moment = {time, period, delay, delay, delay > 0s ? 1.0 : 0, delay > 0s};
                if (events.add(key, moment) == Events::Phase::begins)
                    events.describe(key, {{"dev", key}});
            }
        }
    }

    Seconds period = 50ms;
    Seconds time = 1000s;
    std::size_t lines = 0;
    std::string last_line;
    Events events{[this](const std::string& line) {
        lines++;
        last_line = line;
    }};
};

TEST_F(EventsTest, CloseBurstsAreOneEventAndALongOneIsCut)
{
    for (const Seconds delay : {20ms, 90ms, 30ms}) {
        pass(500ms, delay);
        pass(1s, 0s);
    }
    EXPECT_EQ(events.json(time)[0]["is_ongoing"], true);
    EXPECT_EQ(lines, 0);
    pass(2s, 0s);
    Json all = events.json(time);
    ASSERT_EQ(all.size(), 1);
    EXPECT_NEAR(all[0]["start"], wall_time(1000s), 0.06);
    EXPECT_NEAR(all[0]["seconds"], 3.5, 0.01);
    EXPECT_EQ(all[0]["dropped_packets"], 30);
    EXPECT_THAT(last_line, HasSubstr("for 3.5 s, with a peak of 90 ms and 30 drops"));

    pass(11min, 10ms);
    EXPECT_EQ(events.json(time).size(), 4);
    EXPECT_EQ(events.json(time)[3]["is_ongoing"], true);
    events.close_forgotten(time + 1min);
    EXPECT_EQ(lines, 4);
}

TEST_F(EventsTest, AnHourOfBurstsLeavesMemoryFlatAndTheLogBoundedAndKeepsTheWorst)
{
    period = 500ms;
    const auto burst_for = [&](Seconds length) {
        for (const Seconds end = time + length; time < end;) {
            pass(500ms, 10ms, 80);
            pass(2500ms, 0s, 80);
        }
        return double(mallinfo2().uordblks + mallinfo2().hblkhd);
    };
    pass(3s, 400ms);
    pass(3s, 0s);
    const double early = burst_for(10min);
    EXPECT_LT(burst_for(49min), early + 100e3);
    EXPECT_NEAR(double(lines), Events::lines_at_once + 59min / Events::line_period, 3);
    EXPECT_THAT(last_line, HasSubstr("too many to log"));
    EXPECT_NEAR(double(events.json(time).size()), Events::most_kept, 100);
    EXPECT_EQ(events.json(time)[0]["peak_delay_seconds"], 0.4);
    EXPECT_LT(burst_for(10min), early + 100e3);
}

TEST_F(EventsTest, APathsQueueIsNoEventWhileALinesAccountsForIt)
{
    for (const Seconds start = time; time < start + 20s; time += period) {
        const auto read = [&](const char* key, Subject subject, Seconds from, Seconds delay) {
            delay = time > start + from && time < start + 10s ? delay : 0s;
            events.add(key, {time, period, delay, delay, 0, delay > 0s, {}, subject});
            events.describe(key, {{"src", key}});
        };
        read("victim", Subject::path, 1s, 200ms);
        read("line", Subject::line, 2s, 190ms);
        read("worse", Subject::path, 3s, 900ms);
    }
    std::vector<std::string> sources;
    for (const Json& event : events.json(time))
        sources.push_back(text_at(event, "src"));
    EXPECT_THAT(sources, testing::ElementsAre("", "line", "worse"));
    EXPECT_EQ(lines, 2);
}

/// Reads a peer's path eight times a second, with 24 probes a second. `lost` says how many of three are.
class EventsOfAPeer : public EventsTest {
protected:
    void probe(Seconds length, const std::function<double()>& lost, bool is_down = false)
    {
        for (const Seconds start = time; time < start + length; time += 125ms) {
            Moment moment = {.time = time, .span = 125ms, .drops = lost(), .packets = 3};
            if (is_down && time - start >= 3s)
                moment.down_since = start;
            events.add("a", moment, [] { return Json{{"peer", "far"}}; });
        }
    }
    static double none() { return 0; }
};

TEST_F(EventsOfAPeer, AnOutageIsOneEventHoweverLongItIs)
{
    probe(20min, none, true);
    EXPECT_EQ(events.json(time)[0]["is_ongoing"], true);
    probe(5s, none);
    const Json all = events.json(time);
    ASSERT_EQ(all.size(), 1);
    EXPECT_EQ(all[0]["kind"], "outage");
    EXPECT_NEAR(all[0]["seconds"], 1200, 0.2);
    EXPECT_THAT(last_line, HasSubstr("peer far was down from"));
}

TEST_F(EventsOfAPeer, AMinuteOfLossIsAnEventAndTheUsualLossIsNone)
{
    unsigned right = 0;
    for (unsigned seed = 0; seed < 100; seed++) {
        std::mt19937 random(seed);
        const auto by_chance = [&](double share) {
            return [&random, share] { return std::binomial_distribution(3, share)(random); };
        };
        probe(2min, by_chance(0.0005));
        probe(1min, by_chance(0.02));
        probe(1min, by_chance(0.0005));
        const Json all = events.json(time);
        events.forget_closed();
        ASSERT_EQ(all.size(), 1) << seed << all;
        EXPECT_EQ(all[0]["kind"], "loss");
        right += unsigned(std::abs(all[0]["seconds"].get<double>() - 60) < 15 &&
                          std::abs(all[0]["loss_ratio"].get<double>() - 0.02) < 0.011); // three standard errors
    }
    EXPECT_GE(right, 95);
}

} // namespace
} // namespace pricemark::test
