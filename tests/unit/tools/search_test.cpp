// How ping and trace choose their questions.
#include <cmath>
#include <random>

#include "tests/support/basics.h"
#include "tools/probing/route_search.h"

namespace pricemark::test {
namespace {

void ask(PriceSearch& search, unsigned level, int probes)
{
    for (int i = 0; i < probes; i++) {
        const unsigned threshold = search.next_threshold();
        ASSERT_LT(threshold, 65536);
        search.add(threshold, level > threshold);
    }
}

TEST(PriceSearch, HasEveryFixedPriceWithin16Probes)
{
    for (unsigned level = 0; level <= 65536; level++) {
        PriceSearch search;
        ask(search, level, 16);
        ASSERT_NEAR(search.bounds().price().value_or(9), level / 65536.0, 0.0005) << level;
        ASSERT_EQ(search.contradictions(), 0);
    }
}

TEST(PriceSearch, FollowsAStepOfAnySize)
{
    for (unsigned from = 0; from <= 65536; from += 1024)
        for (unsigned to = 0; to <= 65536; to += 331) {
            PriceSearch search;
            ask(search, from, 20);
            ask(search, to, 22);
            ASSERT_NEAR(search.bounds().price().value_or(9), to / 65536.0, 0.001) << from << " to " << to;
        }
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
