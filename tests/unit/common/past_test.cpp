#include "common/past/past.h"

#include <malloc.h>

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
                hour.add(key, moment);
                if (events.add(key, moment) == Events::Phase::begins)
                    events.describe(key, {{"dev", key}});
            }
        }
    }

    Seconds period = 50ms;
    Seconds time = 1000s;
    std::size_t lines = 0;
    std::string last_line;
    Hour hour;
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
    EXPECT_EQ(events.json(time, 1h)[0]["is_ongoing"], true);
    EXPECT_EQ(lines, 0);
    pass(2s, 0s);
    Json all = events.json(time, 1h);
    ASSERT_EQ(all.size(), 1);
    EXPECT_NEAR(all[0]["start"], wall_time(1000s), 0.06);
    EXPECT_NEAR(all[0]["seconds"], 3.5, 0.01);
    EXPECT_EQ(all[0]["dropped_packets"], 30);
    EXPECT_THAT(last_line, HasSubstr("for 3.5 s, with a peak of 90 ms and 30 drops"));

    pass(11min, 10ms);
    EXPECT_EQ(events.json(time, 1h).size(), 4);
    EXPECT_EQ(events.json(time, 90s).size(), 2);
    EXPECT_EQ(events.json(time, 1h, 1)[0]["is_ongoing"], true);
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
    EXPECT_NEAR(double(events.json(time, 1h).size()), Events::most_kept, 100);
    EXPECT_EQ(events.json(time, 1h)[0]["peak_delay_seconds"], 0.4);
    EXPECT_LT(burst_for(10min), early + 100e3);
}

TEST_F(EventsTest, TheHourKeepsAPeakThatItsMeanHidesAndThenForgetsIt)
{
    pass(50ms, 200ms);
    pass(59min, 0s);
    const auto highest = [&](const char* field) {
        return std::ranges::max(hour.json("0", time, 1h)[field].get<std::vector<Json>>());
    };
    EXPECT_EQ(hour.json("0", time, 1h)["peak_delay_seconds"].size(), Hour::most_points);
    EXPECT_EQ(highest("peak_delay_seconds"), 0.2);
    EXPECT_NEAR(highest("mean_delay_seconds"), 0.001, 0.0002);
    pass(2min, 0s);
    EXPECT_EQ(highest("peak_delay_seconds"), 0);
    EXPECT_TRUE(hour.json("0", time + 10s, 5s)["mean_delay_seconds"][0].is_null());
}

TEST_F(EventsTest, TheHourIsKeptForTheWorstOfManyLinks)
{
    for (int second = 0; second < 3; second++)
        for (int link = 0; link < 200; link++)
            hour.add(std::to_string(link), {time + second * 1s, 1s, link * 1ms, link * 1ms});
    for (int link = 0; link < 200; link++)
        EXPECT_EQ(hour.json(std::to_string(link), time + 2s, 1min)["peak_delay_seconds"].empty(),
                  link < 200 - int(Hour::most_kept))
            << link;
}

TEST(Past, RefusesABadQueryAndTakesMinutes)
{
    const Past past;
    EXPECT_EQ(past.pages().at("/events")({{"since", "10m"}}), R"({"events":[]})");
    EXPECT_EQ(parse_age("10m", 1h), 600s);
    EXPECT_THAT(error_of([&] { past.pages().at("/events")({{"since", "soon"}}); }), HasSubstr("not a time"));
    EXPECT_THAT(error_of([&] {
                    past.pages().at("/history")({{"of", "a"}, {"since", "2h"}});
                }),
                HasSubstr("is not from"));
    EXPECT_THAT(error_of([&] { past.pages().at("/history")({}); }), HasSubstr("needs of="));
}

} // namespace
} // namespace pricemark::test
