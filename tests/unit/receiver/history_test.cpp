// How a path's figures follow the time.
#include "tests/support/models/marks.h"
#include "tools/status/status_view.h"

namespace pricemark::test {
namespace {

class LastMinute : public testing::Test {
protected:
    /// A probe each millisecond. The price is a function of the milliseconds so far.
    void send(Seconds length, const std::function<double(long)>& price)
    {
        for (long i = 0; i < std::lround(length / 1ms); i++, probe_id++) {
            reader.wait(900us);
            reader.send(flow, probe_id, is_due(probe_id, price(i)));
        }
    }
    void send(Seconds length, double price)
    {
        send(length, [=](long) { return price; });
    }
    static double bursts(long time) { return std::max(0.45 - 0.01 * double(time % 400), 0.0); }

    Reader reader;
    FlowFrames flow{Carrier::tcp_timestamp, 1000};
    std::uint16_t probe_id = 0;
};

TEST_F(LastMinute, HoldsAQueueForAMinuteAndNoLonger)
{
    send(10s, 0.5);
    send(40s, 0);
    const Distribution soon = reader.path().distribution;
    EXPECT_NEAR(soon.span.count(), 50, 0.1);
    EXPECT_NEAR(soon.mean.value_or(0), 0.01, 0.0005);
    EXPECT_EQ(soon.values[0], 0);
    EXPECT_NEAR(soon.values[1].value_or(0), 0.05, 0.001);
    EXPECT_TRUE(shows(reader.estimate(), 0, 0.001));
    send(22s, 0);
    const Distribution later = reader.path().distribution;
    EXPECT_NEAR(later.span.count(), 57.5, 2.5);
    EXPECT_EQ(later.values.back(), 0);
}

TEST_F(LastMinute, ThePriceIsTheMeanDuringBurstsAndThePresentOneAfterThem)
{
    send(10s, bursts);
    EXPECT_TRUE(reader.estimate().is_mean);
    EXPECT_TRUE(shows(reader.estimate(), 0.026, 0.003));
    send(1.5s, 0.3);
    EXPECT_FALSE(reader.estimate().is_mean);
    EXPECT_TRUE(shows(reader.estimate(), 0.3, 0.005));
    send(3s, bursts);
    EXPECT_TRUE(shows(reader.estimate(), 0.026, 0.006)) << "the standing queue is no part of their mean";
    send(4s, 0);
    EXPECT_TRUE(shows(reader.estimate(), 0, 0.001));
}

TEST_F(LastMinute, IsInStatusWithTheAgeOfAnOldPrice)
{
    send(10s, bursts);
    const auto status_at = [&](double age) {
        Json path = reader.path().json({});
        path["age_seconds"] = age;
        return StatusView({10, true}).paths({{"paths", Json::array({path})}});
    };
    EXPECT_THAT(status_at(1.5), testing::ContainsRegex("MARKED +MEAN +P50 +P90 +P99.*\n.* 2\\.[0-9]+ ms +2\\.[0-9]+ ms "
                                                       "+0 .* (3[5-9]|4[0-4])[0-9.]* ms .* 10000 +ok, recent mean\n"));
    EXPECT_THAT(status_at(5), HasSubstr("ok, recent mean (5 s old)"));
}

TEST(History, TakesACountThatStepsBackForARaceAndNotForAWrap)
{
    const pm_wire wire = pm_usual_wire(PM_RULE_DMTM);
    History history;
    pm_path path{};
    path.marks.samples = 10;
    path.bands.of[3].marked = 10;
    history.read(path, nullptr, wire, {1000, 1ms});
    path.bands.of[3].marked = 9;
    history.read(path, nullptr, wire, {2000, 1ms});
    EXPECT_EQ(history.recent().counts.total().marked, 9);
}

/// The faults that the data packets of an answer show, if all are Not-ECT and the first comes after this pause.
int faults_of_answer(int packets, std::uint32_t pause, std::uint32_t first_byte = 1)
{
    pm_flow flow{};
    const pm_flow_id id = {1, 2, PM_TCP, 0};
    const pm_transport agreed = {id, 0, 0, PM_TCP_SYN | PM_TCP_ACK | PM_TCP_ECE};
    pm_flow_pass(&flow, &agreed, PM_NOT_ECT, 1000, 0);
    int faults = 0;
    for (int i = 0; i < packets; i++) {
        const pm_transport data = {id, 1400, first_byte + 1400 * std::uint32_t(i), PM_TCP_ACK};
        faults += int(pm_flow_pass(&flow, &data, PM_NOT_ECT, 1000, pause) == PM_ECN_WIPED);
    }
    return faults;
}

TEST(Wiping, IsNotBlamedForPacketsThatMayBeRetransmissions)
{
    EXPECT_EQ(faults_of_answer(9, 210), 0) << "after a timeout";
    EXPECT_EQ(faults_of_answer(9, 20, 11'201), 0) << "after a probe for the last segment";
    EXPECT_GT(faults_of_answer(9, 20), 0);
    EXPECT_GT(faults_of_answer(100, 210), 0);
}

} // namespace
} // namespace pricemark::test
