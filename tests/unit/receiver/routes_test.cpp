// Several routes between two hosts.
#include <arpa/inet.h>

#include <bit>

#include "tests/support/models/marks.h"

namespace pricemark::test {
namespace {

class Routes : public testing::Test {
protected:
    /// The next packet of the connection from this port.
    void send(unsigned port, double price, bool is_random = false)
    {
        auto& [frames, probe_id] =
            flows.try_emplace(port, FlowFrames(Carrier::tcp_timestamp, std::uint16_t(port)), std::uint16_t(random()))
                .first->second;
        probe_id++;
        reader->send(frames, probe_id, is_random ? double(random() % 1000) < 1000 * price : is_due(probe_id, price));
    }

    /// A connection of this many packets, from a new port.
    void send_short(int packets, double price)
    {
        next_port++;
        for (int i = 0; i < packets; i++)
            send(next_port, price);
        flows.erase(next_port);
    }

    std::mt19937 random{1};
    std::optional<Reader> reader{std::in_place};
    std::map<unsigned, std::pair<FlowFrames, std::uint16_t>> flows;
    unsigned next_port = 1000;
};

TEST_F(Routes, AreToldApartAndTheWorstIsThePaths)
{
    const std::array prices = {0.1, 0.7, 0.4};
    for (unsigned i = 0; i < 12'000; i++) {
        send(1 + i % 12, prices[i % 3]);
        const Estimate estimate = reader->estimate();
        ASSERT_TRUE(!estimate.has_price() || estimate.upper > 0.65) << i;
    }
    const PathReport path = reader->path();
    EXPECT_TRUE(shows(path.estimate, 0.7, 0.002));
    ASSERT_EQ(path.routes.size(), 3);
    for (std::size_t i = 0; i < 3; i++) {
        const Route& route = path.routes[i];
        EXPECT_TRUE(shows(route.estimate, 0.7 - 0.3 * double(i), 0.002));
        EXPECT_EQ(route.flows, 4);
        EXPECT_NEAR(prices[(ntohs(route.example.value().id.src_port) - 1) % 3], route.estimate.price, 0.002);
    }
}

// For a while, the pooled marks of two routes can look like one price that takes steps.
TEST_F(Routes, InTheirFirstMomentsGiveNoPriceThatIsTooLow)
{
    int wrong = 0;
    int priced = 0;
    for (int trial = 0; trial < 300; trial++) {
        reader.emplace("--max-flows 64");
        flows.clear();
        std::array<double, 12> prices{};
        for (std::size_t i = 0; i < prices.size(); i++)
            prices[i] = i == 0 || (i > 1 && random() % 3 != 0) ? 0.7 : 0.1;
        bool was_wrong = false;
        for (unsigned i = 0; i < 600; i++) {
            send(1 + i % 12, prices[i % 12]);
            flows.at(1 + i % 12).second += 13; // a paced flow's timestamps
            const Estimate estimate = reader->estimate();
            was_wrong = was_wrong || (estimate.has_price() && estimate.upper < 0.69);
        }
        wrong += int(was_wrong);
        priced += int(reader->estimate().has_price());
    }
    EXPECT_EQ(wrong, 0);
    EXPECT_GT(priced, 270);
}

TEST_F(Routes, ASparseDearFlowIsNotDrownedByABusyCheapOne)
{
    for (unsigned i = 0; i < 30'000; i++)
        i % 100 == 0 ? send(2, 0.7) : send(1, 0.1);
    EXPECT_TRUE(shows(reader->estimate(), 0.7, 0.01));
    EXPECT_EQ(reader->path().routes.size(), 2);
    for (unsigned i = 0; i < 60'000; i++)
        send(1, 0.1);
    EXPECT_TRUE(shows(reader->estimate(), 0.1, 0.002)) << "the dear flow ended more than a window ago";
    EXPECT_EQ(reader->path().routes.size(), 1);
}

TEST_F(Routes, ThatAreCloseStayApart)
{
    for (const unsigned dear : {1U, 3U}) {
        reader.emplace();
        for (unsigned i = 0; i < 20'000; i++) {
            send(1 + i % 4, i % 4 < dear ? 0.7 : 0.66);
            if (i > 4000 && i % 100 == 0) {
                ASSERT_TRUE(shows(reader->estimate(), 0.7, 0.005)) << dear << " " << i;
            }
        }
    }
}

TEST(Feedback, IsAFlowsOwnPriceHoweverCloseAnotherRouteIs)
{
    const pm_estimation estimation = EstimationSettings().for_ticks(1ms);
    for (const double gap : {0.1, 0.02, 0.3}) {
        pm_path path{};
        std::array<pm_flow, 4> flows{};
        for (unsigned i = 0; i < 20'000; i++) {
            pm_flow& flow = flows[i % 4];
            const double price = i % 4 == 0 ? 0.6 + gap : 0.6;
            const auto probe_id = std::uint16_t(i / 4 + i % 4 * 9000);
            pm_sample sample{};
            sample.threshold = golden_threshold(probe_id);
            sample.segments = sample.shares_id = 1;
            sample.marked = std::uint8_t(is_due(probe_id, price));
            sample.links = PM_ANY_LINK;
            const pm_transport transport{};
            pm_take_sample(&path, &flow, &estimation, PM_RULE_DMTM, &transport, &sample, i / 4);
            if (i > 2000) {
                ASSERT_NEAR(pm_level_to_act_on(&flow, &path) / 65536.0, price, 0.005) << gap << " " << i;
            }
        }
    }
}

TEST(Feedback, OfANewFlowIsNoRougherThanThatOfItsPath)
{
    const pm_estimation estimation = EstimationSettings().for_ticks(1ms);
    for (unsigned first_id = 0; first_id < 65'536; first_id += 997) {
        pm_path path{};
        std::array<pm_flow, 2> flows{};
        for (unsigned i = 0; i < 1200; i++) {
            const bool is_new = i >= 1000 && i % 2 == 1;
            const auto probe_id = std::uint16_t(is_new ? first_id + i : i);
            pm_sample sample{};
            sample.threshold = golden_threshold(probe_id);
            sample.segments = sample.shares_id = 1;
            sample.marked = std::uint8_t(is_due(probe_id, 0.6));
            sample.links = PM_ANY_LINK;
            const pm_transport transport{};
            pm_take_sample(&path, &flows[std::size_t(is_new)], &estimation, PM_RULE_DMTM, &transport, &sample, i);
            if (is_new) {
                ASSERT_NEAR(pm_level_to_act_on(&flows[1], &path) / 65536.0, 0.6, 0.002) << first_id << " " << i;
            }
        }
    }
}

TEST(Feedback, ASlowFlowPoolsItsSteeringProbesAgainSoonAfterItsPriceLastDiffered)
{
    constexpr std::uint32_t owner = 1;
    const auto steering_at = [](bool marked) {
        auto signals = std::make_unique<pm_signals>();
        signals->owner = owner;
        signals->check.was_marked = 1;
        signals->others[PM_STEERING - 1].trust = {0, PM_LONGEST_RUN, std::uint8_t(marked), PM_UNPROVEN, 0};
        return signals;
    };
    const auto of_flow = steering_at(true);
    const auto of_path = steering_at(false);
    of_flow->steers_apart = PM_MOST_APART;
    EXPECT_GT(pm_steering_to_act_on(of_flow.get(), owner, of_path.get(), owner), 0);
    EXPECT_EQ(pm_steering_to_act_on(of_flow.get(), owner + 2, of_path.get(), owner), 0)
        << "the flow that has its place next";
    for (int epoch = 0; epoch < 3; epoch++)
        pm_new_epoch_of_signals(of_flow.get(), owner, 10, 0);
    EXPECT_EQ(pm_steering_to_act_on(of_flow.get(), owner, of_path.get(), owner), 0);
}

TEST_F(Routes, OneMovingPriceIsOneRouteWhateverTheFlowsRates)
{
    int several = 0;
    double price = 0.5;
    for (unsigned i = 0; i < 100'000; i++) {
        price = i % 5000 == 0 ? double(random() % 100) / 100
                              : std::clamp(price + (random() % 2 == 0 ? 0.002 : -0.002), 0.0, 1.0);
        send(1 + unsigned(std::countr_zero(random() | 256)), price);
        several += int(i % 100 == 0 && reader->path().routes.size() > 1);
    }
    EXPECT_LE(several, 10) << "of 1000 readings";
}

TEST_F(Routes, AFlowThatHasEndedIsNoRoute)
{
    for (const bool is_random : {false, true}) {
        reader.emplace(is_random ? "--scheme ram" : "");
        for (unsigned i = 0; i < 20'000; i++)
            send(1 + i % 2, 0.7, is_random);
        for (unsigned i = 0; i < (is_random ? 4000 : 100); i++)
            send(1, 0.1, is_random);
        EXPECT_NEAR(reader->estimate().price, 0.1, 0.03) << is_random;
        EXPECT_EQ(reader->path().routes.size(), 1);
    }
}

TEST_F(Routes, ShortFlowsAddUp)
{
    for (const int packets : {1, 3}) {
        reader.emplace();
        for (int i = 0; i < 2000; i++)
            send_short(packets, 0.37);
        EXPECT_TRUE(shows(reader->estimate(), 0.37, 0.005));
    }
}

TEST_F(Routes, ShortFlowsOnSeveralGiveTheWorst)
{
    for (int i = 0; i < 2000; i++)
        send_short(3, i % 2 == 0 ? 0.1 : 0.7);
    EXPECT_TRUE(shows(reader->estimate(), 0.7, 0.02));
}

TEST_F(Routes, ALongCheapFlowDoesNotHideShortDearOnes)
{
    for (int i = 0; i < 2000; i++) {
        send_short(3, 0.7);
        for (int packet = 0; packet < 6; packet++)
            send(1, 0.1);
        const Estimate estimate = reader->estimate();
        ASSERT_TRUE(!estimate.has_price() || estimate.upper > 0.65) << i;
    }
    EXPECT_TRUE(shows(reader->estimate(), 0.7, 0.02));
    EXPECT_EQ(reader->path().routes.size(), 2);
}

TEST_F(Routes, FalseMarksOnShortFlowsAreNoRoutes)
{
    for (int i = 0; i < 5000; i++) {
        send(next_port + i / 3, 0.4, true);
        ASSERT_FALSE(reader->estimate().has_price()) << i;
    }
}

TEST_F(Routes, UnderRamTheWorstIsNotBlendedWithTheOthers)
{
    for (const double other : {0.1, 0.7}) {
        reader.emplace("--scheme ram");
        for (unsigned i = 0; i < 120'000; i++)
            send(1 + i % 12, i % 2 == 0 ? 0.7 : other, true);
        // Four standard deviations of one flow's 10,000 marks.
        EXPECT_NEAR(reader->estimate().price, 0.7, 0.019);
        EXPECT_EQ(reader->path().routes.size(), other == 0.7 ? 1 : 2);
    }
}

} // namespace
} // namespace pricemark::test
