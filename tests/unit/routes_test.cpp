// Several routes between two hosts, as the receiver and as ping find them.
#include <arpa/inet.h>

#include <bit>

#include "sender/probe/route_search.h"
#include "tests/support/captures.h"
#include "tests/support/marks.h"

namespace pricemark::test {
namespace {

class Routes : public testing::Test {
protected:
    /// The next packet of the connection from this port.
    void send(unsigned port, double price, bool is_random = false)
    {
        auto& [frames, probe] =
            flows.try_emplace(port, FlowFrames(Carrier::tcp_timestamp, std::uint16_t(port)), std::uint16_t(random()))
                .first->second;
        probe++;
        reader->send(frames, probe, is_random ? double(random() % 1000) < 1000 * price : is_due(probe, price));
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

TEST_F(Routes, AreToldApartAndTheDearestIsThePaths)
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

TEST_F(Routes, ShortFlowsOnSeveralGiveTheDearest)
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

TEST_F(Routes, UnderRamTheDearestIsNotBlendedWithTheOthers)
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

TEST(Analyze, GivesEachRouteAndOnRequestEachFlow)
{
    std::string file = pcap_header(1);
    for (unsigned n = 0; n < 4000; n++) {
        const auto probe = std::uint16_t(n / 4 + n % 4 * 5000);
        file += pcap_record(250ULL * n, FlowFrames(Carrier::tcp_timestamp, std::uint16_t(100 + n % 4))
                                            .frame(probe, is_due(probe, n % 4 == 3 ? 0.7 : 0.1)));
    }
    EXPECT_THAT(run(pricemark("analyze -"), file).output,
                testing::ContainsRegex("198.18.2.2 +0.700 .* ok, dearest of 2 routes\n  route 1 +0.700 .* 1 flow, tcp "
                                       "198.18.0.1:103 -> 198.18.2.2:5201\n  route 2 +0.100 .* 3 flows"));
    EXPECT_FALSE(Json::parse(run(pricemark("analyze - --json"), file).output)["paths"][0].contains("flows"));
    const Json flows = Json::parse(run(pricemark("analyze - --json --per-flow"), file).output)["paths"][0]["flows"];
    ASSERT_EQ(flows.size(), 4);
    for (const Json& flow : flows)
        EXPECT_NEAR(flow["price"], flow["src_port"] == 103 ? 0.7 : 0.1, 0.002);
}

void ask(RouteSearch& search, int probes, const std::function<double(std::size_t flow)>& price)
{
    for (int i = 0; i < probes; i++) {
        const auto [flow, threshold] = search.next();
        ASSERT_LT(threshold, 65536);
        search.answer(threshold, std::round(65536 * price(flow)) > threshold);
    }
}

TEST(RouteSearch, HasOneFixedPriceWithin16ProbesAndAStepWithin40)
{
    for (unsigned level = 0; level <= 65536; level += 16) {
        RouteSearch search(16);
        ask(search, 16, [&](std::size_t) { return level / 65536.0; });
        ASSERT_NEAR(search.routes()[0].result.price().value_or(9), level / 65536.0, 0.0005) << level;
        ask(search, 50, [&](std::size_t) { return level / 65536.0; });
        ASSERT_TRUE(search.is_complete());
        const double other = std::fmod(level * 0.618, 1);
        ask(search, 40, [&](std::size_t) { return other; });
        ASSERT_EQ(search.routes().size(), 1);
        ASSERT_NEAR(search.routes()[0].result.price().value_or(9), other, 0.001) << level;
    }
}

TEST(RouteSearch, FindsEveryRouteAndItsFlows)
{
    std::mt19937 random(1);
    for (int trial = 0; trial < 500; trial++) {
        std::vector<double> prices;
        std::map<double, unsigned, std::greater<>> expected;
        for (int flow = 0; flow < 16; flow++)
            expected[prices.emplace_back(std::array{0.1, 0.7, 0.0, 0.68, 1.0}[random() % (2 + trial % 4)])]++;
        RouteSearch search(16);
        ask(search, trial % 4 == 0 ? 120 : 300, [&](std::size_t flow) { return prices[flow]; });
        const auto routes = search.routes();
        ASSERT_EQ(routes.size(), expected.size()) << trial;
        for (auto route = routes.begin(); const auto& [price, flows] : expected) {
            EXPECT_NEAR(route->result.price().value_or(9), price, 0.001) << trial;
            EXPECT_EQ(route++->flows, flows) << trial;
        }
    }
}

TEST(RouteSearch, AShortRunSeldomNamesTheCheaperRoute)
{
    std::mt19937 random(1);
    int wrong = 0;
    for (int trial = 0; trial < 1000; trial++) {
        const auto dear = random();
        RouteSearch search(16);
        ask(search, 16, [&](std::size_t flow) { return (dear >> flow & 1) != 0 ? 0.7 : 0.1; });
        wrong += int(search.routes()[0].result.upper < 0.7);
    }
    EXPECT_LT(wrong, 20) << "7 flows all take the cheap one 8 times in 1000, give or take 3";
}

TEST(RouteSearch, TakesAMovingPriceForOneRoute)
{
    std::mt19937 random(1);
    int several = 0;
    for (int trial = 0; trial < 200; trial++) {
        RouteSearch search(16);
        double price = 0.5;
        ask(search, 100,
            [&](std::size_t) { return price = std::clamp(price + double(random() % 201) / 1000 - 0.1, 0.0, 1.0); });
        several += int(search.routes().size() > 1);
    }
    EXPECT_LE(several, 2);
}

} // namespace
} // namespace pricemark::test
